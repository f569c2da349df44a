import json
import re

from tests.support import cli


def test_the_log_has_better_routes_and_bounds_and_stays_off_the_results():
    done = cli("solve", "crane30", "--log", "-w", 1, "--format", "json")
    lines = re.findall(r"s +route (\S+) +bound (\S+) +gap.*better (route|bound)", done.err)
    assert {news for _, _, news in lines} == {"route", "bound"}
    optimum = str(json.loads(done.out)["objective"])
    assert lines[-1][:2] == (optimum, optimum)
    assert "better route" not in cli("solve", "crane30").err
