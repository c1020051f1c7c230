"""The optional backdrop under the map: tiles, outlines, or both."""
