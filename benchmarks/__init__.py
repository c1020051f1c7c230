"""Measurements against peers. This file keeps an installed `benchmarks` from hiding them."""
