from hvmap.publish import pages


def test_a_file_name_in_another_encoding_can_be_shown(monkeypatch):
    environment = pages._environment()
    monkeypatch.setattr(environment, "get_template", environment.from_string)
    assert pages.render("{{ name }}", name="not\udce9s <b>.txt") == "not?s &lt;b&gt;.txt"
