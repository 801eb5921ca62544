from hvmap.publish import pages


def test_a_file_name_in_another_encoding_can_be_shown(monkeypatch, tmp_path):
    environment = pages._environment()
    monkeypatch.setattr(environment, "get_template", environment.from_string)
    pages.write_page(tmp_path / "page.html", "{{ name }}", name="not\udce9s <b>.txt")
    assert (tmp_path / "page.html").read_text() == "not?s &lt;b&gt;.txt"
