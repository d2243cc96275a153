"""The long tests validate_*.py, which reproduce nothing of the paper."""

import functools
import hashlib
import os
import subprocess
import sys

from ..runs import BINARY, ROOT, results_folder
from ..verdict import Check, Part, Verdict


def judge(name: str) -> Verdict:
    """A pass is remembered, for this build and this text of the tests and of their page."""
    tests = ROOT / f"validation/validate_{name}.py"
    read = [tests, *sorted(ROOT.glob("tests/support/*.py")), *ROOT.glob(f"docs/{name}.md")]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in read)).hexdigest()[:12]
    record = results_folder() / f"{name}-{digest}.passed"
    if not record.exists():
        variables = os.environ | {"VITRIMD": str(BINARY), "TIMEOUT": "3600"}
        if subprocess.run([sys.executable, "-m", "pytest", "-s", tests], env=variables, check=False).returncode == 0:
            record.parent.mkdir(parents=True, exist_ok=True)
            record.touch()
    return Verdict([Check(f"{tests.relative_to(ROOT)} passes", "", record.exists())])


PARTS = {name: Part([], functools.partial(judge, name)) for name in ("builders", "mechanics", "kills", "tutorial")}
