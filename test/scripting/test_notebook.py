"""What a run gives a notebook to show."""

from html.parser import HTMLParser

from safecov_ros import load_run, simulate


class Elements(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.found = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def test_each_report_is_whole_inside_a_frame_of_its_own(tmp_path):
    folder = tmp_path / 'a "run" <b>'
    simulate("lab", {"simulation.duration": 0.2}, out=folder)
    runs = load_run(folder), simulate("sim_8_agents", {"simulation.duration": 0.2})
    elements = Elements("".join(run._repr_html_() for run in runs)).found
    assert [tag for tag, _ in elements] == ["iframe", "iframe"]
    for run, (_, attributes) in zip(runs, elements, strict=True):
        assert attributes["sandbox"] == "allow-scripts" and "src" not in attributes
        page = attributes["srcdoc"]
        assert page.startswith("<!doctype html>") and page.rstrip().endswith("</html>")
        assert all(name in page for name in run.names)
