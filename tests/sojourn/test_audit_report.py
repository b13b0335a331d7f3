import json

from sojourn.formats import terminal
from sojourn.reports.audit import audited


def test_the_report_gives_the_summary_then_what_differs_then_the_coverage():
    document = audited("Wong")
    text = terminal.text(document)
    parts = ["table cells", "What differs", "rho = lam/mu", "Note (model", "What is confirmed", "Numbered results"]
    assert sorted(parts, key=text.index) == parts
    assert document.status == 0


def test_the_data_has_the_printed_and_the_right_form():
    data = json.loads(json.dumps(audited("wong").data()))
    load = next(finding for finding in data["findings"] if finding["key"] == "load")
    assert (load["paper"], load["verdict"], load["correct"]) == ("wong", "differs", "rho = lam/mu")
    assert (len(load["evidence"]), load["note"]["labelled_by"], data["cells"]["tried"]) == (2, "model", 0)
    assert data["papers"][0]["coverage"]["3"] == "intermediate step"
