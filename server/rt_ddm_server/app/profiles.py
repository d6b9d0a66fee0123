"""Named pixel sizes, one for each objective, in the user's configuration folder."""

import json
from pathlib import Path

from platformdirs import user_config_path

from rt_ddm import InputError
from rt_ddm.results.storage import write_bytes

FORMAT_VERSION = 1


def profiles_path() -> Path:
    return user_config_path("rt-ddm", appauthor=False) / "profiles.json"


def read_profiles() -> dict[str, float]:
    """Pixel sizes in um, by name."""
    path = profiles_path()
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        version = stored["format_version"]
        if version <= FORMAT_VERSION:
            return {name: float(profile["pixel_size_um"]) for name, profile in stored["profiles"].items()}
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"The profiles in {path} cannot be read ({error}). Mend or remove that file.") from error
    raise InputError(f"{path} has format version {version}, from a newer rt-ddm. Upgrade to use its profiles.")


def store_profile(name: str, pixel_size: float | None) -> dict[str, float]:
    """None removes it. The file is read again first, since another app may have changed it."""
    profiles, path = read_profiles(), profiles_path()
    profiles = {key: size for key, size in (profiles | {name: pixel_size}).items() if size}
    stored = {
        "format_version": FORMAT_VERSION,
        "profiles": {key: {"pixel_size_um": size} for key, size in profiles.items()},
    }
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(path, json.dumps(stored, indent=1).encode())
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Check that folder's permissions.") from error
    return profiles
