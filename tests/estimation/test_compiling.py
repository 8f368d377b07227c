import subprocess
import sys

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
