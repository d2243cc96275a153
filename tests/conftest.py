import shutil
import subprocess
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")

from support.engine import Engine  # noqa: E402


@pytest.fixture
def vitrimd(tmp_path):
    return Engine(tmp_path)


@pytest.fixture(scope="module")
def module_vitrimd(tmp_path_factory):
    """For runs that several tests of a file look at. The space in its folder's name is deliberate."""
    return Engine(tmp_path_factory.mktemp("shared runs"))


@pytest.fixture
def use_fake_gpu(monkeypatch):
    """Call it with a seed, and the test's later launches run on the stand-in GPU."""

    def use(seed):
        command = [Path(__file__).with_name("with-fake-gpu"), "printenv", "LD_LIBRARY_PATH"]
        monkeypatch.setenv("LD_LIBRARY_PATH", subprocess.check_output(command, text=True).strip())
        monkeypatch.setenv("FAKE_GPU_SEED", str(seed))
        monkeypatch.setattr("support.engine.DEVICE", "cuda")

    return use


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()

    def mount(*options):
        return subprocess.run(["mount", *options, disk], capture_output=True, timeout=30).returncode == 0

    if not shutil.which("mount") or not mount("-t", "tmpfs", "none"):
        pytest.skip("mounting a small file system needs root")
    yield disk, lambda kibibytes: mount("-o", f"remount,size={kibibytes}k")
    subprocess.run(["umount", "--lazy", disk], check=True, timeout=30)
