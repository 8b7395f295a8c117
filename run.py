"""Sets everything up, then does one task: python run.py demo | test | figures | manual"""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
# 3.10 comes first, since only there can both libraries for Tobii be tested.
VERSIONS = ("3.10", "3.11", "3.12")
TEST_EXTRAS = "psychopy,eyelink,tobii,dev"
OLDEST_PSYCHOPY = "2024.2.4"
# It requires these, which have no wheels for Linux and which an experiment never imports.
NOT_FOR_OLDEST = ("wxpython", "pocketsphinx", "pypi-search")
OLDEST_VENDORS = (
    "sr-research-pylink==2.1.*",  # Each Python has one release of 2.1.
    "psychopy-eyelink-coregraphics==2.1.762.0",
    "tobii-research==1.11.0; python_version == '3.10'",
    "TittaPy==2.0.0",
)
DEBIAN_PACKAGES = """xvfb xauth xdotool libgl1 libgl1-mesa-dri libglu1-mesa libegl1 libfontconfig1
libglib2.0-0 fonts-dejavu fonts-wqy-microhei libx11-dev libxcb-cursor0 libxcb-icccm4
libxcb-keysyms1 libxcb-shape0 libxkbcommon-x11-0 libasound2 libjack-jackd2-0"""
# The report is tested in a real browser, and TittaPy over a stand-in that is written in C.
DEBIAN_TEST_PACKAGES = "chromium chromium-driver gcc libc6-dev"
# Only under Xvfb does each test process get a display of its own. Three suit two cores, since
# many tests go by the clock.
WORKERS = ["-n", "3", "--dist", "loadgroup"] if sys.platform == "linux" else []


def call(*command: str, **variables: str) -> None:
    print("+", *command, flush=True)
    if status := subprocess.call(command, cwd=ROOT, env=os.environ | variables):
        sys.exit(status)


def output_of(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def find_python() -> list[str]:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for version in VERSIONS:
        managed = [[str(path)] for path in pyenv.glob(f"versions/{version}.*/bin/python")]
        for command in ([sys.executable], [f"python{version}"], ["py", f"-{version}"], *managed):
            probe = "import ensurepip, sys; print(*sys.version_info[:2], sep='.')"
            if output_of(*command, "-c", probe) == version:
                return command
    sys.exit("PsychoPy needs Python 3.10, 3.11 or 3.12 with venv (on Debian: python3-venv).")


def fetch_python() -> list[str]:
    """conda-forge's, which is optimised and so faster than pyenv's. Without micromamba, any."""
    folder, channel = ENVIRONMENT / "python", ("--override-channels", "--channel", "conda-forge")
    wanted = "--prefix", str(folder), *channel, f"python={VERSIONS[0]}"
    output_of("micromamba", "create", "--yes", *wanted)
    return [str(python)] if (python := folder / "bin" / "python").exists() else find_python()


def install_debian_packages(packages: str) -> None:
    if sys.platform != "linux":
        return
    if not shutil.which("dpkg-query"):
        print("Install your distribution's equivalents of:", *packages.split())
        return
    # Newer releases provide some of these under another name.
    listed = output_of("dpkg-query", "-W", "-f=${db:Status-Abbrev} ${Package} ${Provides}\n")
    present = {word for line in listed.splitlines() if line[:2] == "ii" for word in line.split()}
    if not (missing := [name for name in packages.split() if name not in present]):
        return
    if os.geteuid() != 0:
        sys.exit(f"First run:\n  sudo apt-get install {' '.join(missing)}")
    os.environ["DEBIAN_FRONTEND"] = "noninteractive"
    call("apt-get", "update", "-qq")
    call("apt-get", "install", "-y", "-qq", *missing)


def pip(*wanted: str) -> None:
    call(PYTHON, "-m", "pip", "install", "--quiet", *wanted)


def uv(*wanted: str, python: str = PYTHON) -> None:
    """Several times as fast as pip, and able to leave a requirement out."""
    if not output_of(PYTHON, "-m", "uv", "--version"):
        pip("uv")
    call(PYTHON, "-m", "uv", "pip", "install", "--quiet", "--python", python, *wanted)


def install(extras: str, installer: Callable[..., None], python: Callable[[], list[str]]) -> None:
    if not Path(PYTHON).exists():
        call(*python(), "-m", "venv", str(ENVIRONMENT))
    stamp = ENVIRONMENT / f"installed-{extras.replace(',', '-')}"
    project = (ROOT / "pyproject.toml").read_bytes()
    if not stamp.exists() or stamp.read_bytes() != project:
        installer("--editable", f".[{extras}]")
        stamp.write_bytes(project)


def install_for_tests() -> None:
    install_debian_packages(f"{DEBIAN_PACKAGES} {DEBIAN_TEST_PACKAGES}")
    install(TEST_EXTRAS, uv, fetch_python)


def install_oldest() -> str:
    """The oldest PsychoPy that we support, with this package, in an environment of its own."""
    folder = ENVIRONMENT / "oldest"
    python = folder / Path(PYTHON).relative_to(ENVIRONMENT)
    overrides = ENVIRONMENT / "overrides.txt"
    overrides.write_text("".join(f'{name}; python_version < "3"\n' for name in NOT_FOR_OLDEST))
    if not python.exists():
        call(PYTHON, "-m", "venv", "--without-pip", str(folder))
    tools = "pytest", "pytest-timeout", "pytest-xdist", "hypothesis"
    wanted = f"psychopy=={OLDEST_PSYCHOPY}", *tools, "--editable", "."
    uv("--override", str(overrides), *wanted, python=str(python))
    return str(python)


def pytest(*options: str, python: str = PYTHON, **variables: str) -> None:
    # Without cached bytecode, each study that a test starts would compile PsychoPy anew.
    call(python, "-m", "pytest", *WORKERS, *options, PYTHONDONTWRITEBYTECODE="", **variables)


def demo(options: list[str]) -> None:
    install_debian_packages(DEBIAN_PACKAGES)
    # Only pip heeds the mirror that an institution may have set for it.
    install("psychopy", pip, find_python)
    command = [PYTHON, "-m", "psychopy_confla", "demo"]
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        command = ["xvfb-run", "-a", "-s", "-screen 0 1280x800x24", *command, "--seconds", "12"]
        command += ["--screenshot", "data/demo.png", "--log", "data/demo"]
    call(*command, *options)


def test(options: list[str]) -> None:
    install_for_tests()
    call(PYTHON, "-m", "ruff", "check", ".")
    call(PYTHON, "-m", "ruff", "format", "--check", ".")
    call(PYTHON, "-m", "mypy")
    pytest("--random-order-seed=1", "-m", "not figures", *options)
    if not options:
        test_oldest()
        test_oldest_vendors()


def figures(options: list[str]) -> None:
    install_for_tests()
    pytest("-m", "figures", *options)


def manual(options: list[str]) -> None:
    install(TEST_EXTRAS, uv, fetch_python)
    call(PYTHON, "-m", "sphinx", "-WEq", "-d", "build/doctrees", "docs", "manual", *options)


def test_oldest() -> None:
    pytest("tests/test_any_psychopy.py", "tests/runtime/test_course.py", python=install_oldest())


def test_oldest_vendors() -> None:
    """The sources' tests again, with the oldest libraries in front of the installed ones."""
    folder = str(ENVIRONMENT / "oldest-vendors")
    uv("--no-deps", "--target", folder, *OLDEST_VENDORS)
    # Those left out are slow, and take the same way through the libraries as others do.
    left_out = "titta1 or iohub or builder or hard_kill or on_disk or however or every_source"
    pytest("tests/sources", "-k", f"(eyelink or tobii) and not ({left_out})", PYTHONPATH=folder)


if __name__ == "__main__":
    tasks = {each.__name__: each for each in (demo, test, figures, manual)}
    if not (task := tasks.get("".join(sys.argv[1:2]))):
        sys.exit(__doc__)
    task(sys.argv[2:])
