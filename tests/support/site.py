"""The habits of other clusters; see other_site.c."""

import subprocess
from pathlib import Path

from .engine import TIMEOUT


def other_site(folder, **habits):
    """The variables that give them to a program that runs in `folder`."""
    library = folder / "other_site.so"
    if not library.exists():
        source = Path(__file__).with_name("other_site.c")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True, timeout=TIMEOUT)
    return {"LD_PRELOAD": "./other_site.so"} | {f"SITE_{key}": str(value) for key, value in habits.items()}


def with_variables(vitrimd, variables):
    return vitrimd.under("env", *(f"{name}={value}" for name, value in variables.items()))
