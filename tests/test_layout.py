import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def folders(top):
    return Counter(file.parent.relative_to(ROOT / top) for file in (ROOT / top).rglob("*.py"))


def test_no_folder_has_more_than_16_python_files():
    for top in ("cechd", "tests", "benchmarks"):
        assert {folder: n for folder, n in folders(top).items() if n > 16} == {}


def test_the_tests_mirror_the_source():
    own = {Path("support"), Path("release"), Path("deploy")}
    assert folders("tests").keys() - own <= folders("cechd").keys()


def test_no_two_classes_share_a_name():
    sources = "\n".join(file.read_text() for file in (ROOT / "cechd").rglob("*.py"))
    names = Counter(re.findall(r"^class _?(\w+)", sources, re.M))
    # The public `Network` extends the engine's.
    assert {name for name, count in names.items() if count > 1} == {"Network"}
