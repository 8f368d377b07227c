import subprocess
import sys

import pytest
from support import on_terminal

INNER = "from egoergm.sampling.kernels import inlined\n@inlined\ndef value(): return {}\n"
OUTER = """from inner import value
from egoergm.sampling.kernels import kernel
@kernel
def twice(): return 2 * value()
print(twice(), sum(twice.stats.cache_hits.values()))
"""


def test_a_cached_kernel_follows_a_change_in_another_file(here):
    def result_and_cache_hits(value):
        (here / "inner.py").write_text(INNER.format(value))
        return subprocess.check_output([sys.executable, "-B", "outer.py"], text=True).split()

    (here / "outer.py").write_text(OUTER)
    assert [result_and_cache_hits(value) for value in (1, 1, 4)] == [
        ["2", "0"],
        ["2", "1"],
        ["8", "0"],
    ]


def test_a_person_at_a_terminal_is_told_of_the_compiling_and_not_of_the_cache(here):
    (here / "inner.py").write_text(INNER.format(1))
    (here / "outer.py").write_text(OUTER)
    shown = [on_terminal([sys.executable, "-B", "outer.py"]) for _ in range(2)]
    assert [text.count("Compiling") for text in shown] == [1, 0]


def result_and_hits(*before):
    script = "\n".join([*before, "import outer"])
    return subprocess.check_output([sys.executable, "-B", "-c", script], text=True).split()


def with_zeros_in_the_machine_code(content):
    start = content.index(b"\x7fELF") + 64
    return content[:start] + bytes(200) + content[start + 200 :]


@pytest.mark.parametrize(
    ("files", "damage"),
    [("*.nb?", lambda content: content[:100]), ("*.nbc", with_zeros_in_the_machine_code)],
    ids=["cut short", "overwritten"],
)
def test_a_damaged_cache_is_rebuilt(here, monkeypatch, files, damage):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(here / "cache"))
    (here / "inner.py").write_text(INNER.format(1))
    (here / "outer.py").write_text(OUTER)
    result_and_hits()
    for path in here.rglob(files):
        path.write_bytes(damage(path.read_bytes()))
    assert [result_and_hits(), result_and_hits()] == [["2", "0"], ["2", "1"]]


def test_a_cache_that_has_no_room_is_passed_by(here):
    (here / "inner.py").write_text(INNER.format(1))
    (here / "outer.py").write_text(OUTER)
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert result_and_hits(no_room) == ["2", "0"]
    assert not list(here.rglob("*.nbc"))
