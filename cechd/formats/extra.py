"""The libraries of the optional `gis` extra."""

from importlib import import_module

from cechd.errors import InputError


def require_gis(purpose: str, *modules: str) -> None:
    """Raises InputError, with the command that installs the extra, if a module is missing."""
    for module in modules:
        try:
            import_module(module)
        except ImportError:
            raise InputError(
                f"{purpose} needs {module}, from the gis extra (cechd[gis]); "
                "run `pip install '.[gis]'` in the folder that you installed cechd from"
            ) from None
