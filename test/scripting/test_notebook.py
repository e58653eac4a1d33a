"""Two runs on one page, as a notebook shows them, in real headless Chromium."""

from safecov_ros import load_run, simulate

from browsers import find, find_all, headless_chromium, until


def test_two_reports_on_one_page_each_play_alone_and_leave_the_page_as_it_is(tmp_path):
    folder, short = tmp_path / 'a "run" <b>', {"simulation.duration": 0.2}
    simulate("lab", short, out=folder)
    runs = load_run(folder), simulate("sim_8_agents", short)
    page = tmp_path / "notebook.html"
    cells = "".join(run._repr_html_() for run in runs)
    page.write_text(f'<meta charset="utf-8"><h1>Mine</h1>{cells}', encoding="utf-8")
    with headless_chromium() as browser:
        browser.get(page.as_uri())
        assert [each.tag_name for each in find_all(browser, "body *")] == ["h1", *["iframe"] * 2]
        for run, frame in zip(runs, find_all(browser, "iframe"), strict=True):
            browser.switch_to.frame(frame)
            until(browser, lambda: find(browser, ".replay output").text.startswith("0.00 s"))
            assert len(find_all(browser, ".replay .robot")) == len(run.names)
            find(browser, ".replay input[type=range]").send_keys("\ue010")  # the End key
            until(browser, lambda: find(browser, ".replay output").text.startswith("0.20 s"))
            browser.switch_to.default_content()
        assert browser.get_log("browser") == []
