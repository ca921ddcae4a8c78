import threading

import carbonlot as cl
from carbonlot.solvers import embedded


def test_another_thread_prints_while_the_solver_runs(monkeypatch, capsys, paper):
    solve = embedded.answer_of

    def with_a_second_thread(*arguments):
        print("from the solver")
        other = threading.Thread(target=print, args=["from the user"])
        other.start()
        other.join()
        return solve(*arguments)

    monkeypatch.setattr(embedded, "answer_of", with_a_second_thread)
    assert cl.solve(paper).n == 8
    assert set(capsys.readouterr().out.splitlines()) == {"from the user"}
