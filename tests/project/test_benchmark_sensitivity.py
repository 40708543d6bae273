"""The benchmarks of polishing and of derivatives compare like with like."""

import numpy as np
import pytest

from benchmarks import polish
from benchmarks.layer_models import MODELS
from coneprog import Problem, secondordercone, write


def test_polishing_is_counted_over_a_corpus(tmp_path, capsys):
    disc = Problem([3, 4], socConstraints=secondordercone(np.eye(2), 0, 0, -1))
    (tmp_path / "socp").mkdir()
    lines = ["set,name,file,expected,objective"]
    for name, problem in (("disc", disc), ("empty", disc.replace(lb=5))):
        write(problem, tmp_path / "socp" / f"{name}.cbf")
        lines.append(f"socp,{name},{name}.cbf,optimal,")
    (tmp_path / "reference.csv").write_text("\n".join(lines))
    polish.main([str(tmp_path)])
    printed = capsys.readouterr().out
    assert "| all | 1 | 1 | 1 | 0 |" in printed
    assert printed.endswith("not optimal in 2 s: 1\n")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", MODELS)
def test_both_solvers_give_the_gradient_of_the_reference(name):
    derivatives = pytest.importorskip("benchmarks.derivatives", exc_type=ImportError)
    rng = np.random.default_rng(20)
    problem = MODELS[name][0](rng, 20)
    v = rng.normal(size=problem.f.size)
    truth = derivatives.differences(problem, v)
    assert abs(truth).max() > 1e-2
    assert derivatives.with_coneprog(problem, v)() == pytest.approx(truth, abs=1e-7)
    for mode in ("dense", "lpgd"):
        found = derivatives.with_diffcp(problem, v, "SCS 1e-9", mode)()
        assert found == pytest.approx(truth, abs=1e-3)
