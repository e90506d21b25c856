import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uoms.app.requests.multipart import MultipartForm
from uoms.app.requests.spool import Spool
from uoms.core.errors import InputError

TEXT = st.text(st.characters(exclude_categories=["Cs"]), max_size=20)
NEAR_BOUNDARIES = st.lists(st.sampled_from([b"\r\n", b"--", b"edg", b"\r", b"\0", b"x"])).map(
    b"".join
)


def encode(**request):
    headers = {"content-type": "multipart/form-data; boundary=edge"}
    return httpx.Request("POST", "http://localhost", headers=headers, **request).read()


def parse(path, body, size=1000, content_type="multipart/form-data; boundary=edge"):
    with path.open("wb") as file:
        form = MultipartForm(content_type, Spool(file, 1 << 20))
        for start in range(0, len(body), size):
            form.write(body[start : start + size])
        form.finish()
    return form


@given(NEAR_BOUNDARIES, st.lists(TEXT, max_size=3), st.integers(1, 50))
def test_a_form_is_read_alike_however_the_network_cuts_it(tmp_path_factory, content, values, size):
    path = tmp_path_factory.getbasetemp() / "form"
    form = parse(
        path, encode(files={"file": ("Zürich.csv", content)}, data={"ignore": values}), size
    )
    assert (path.read_bytes(), form.filename) == (content, "Zürich.csv")
    assert form.fields == [("ignore", value) for value in values]


@pytest.mark.parametrize(
    ("body", "content_type", "cause"),
    [
        (encode(files={"file": b"1,2\n" * 9})[:-14], None, "cut off"),
        (b"a,b\n1,2\n", None, "damaged"),
        (encode(files={"file": b"1"}), "multipart/form-data", "damaged"),
        (encode(files=[("file", b"1"), ("file", b"2")]), None, "Send one file"),
    ],
)
def test_a_broken_form_is_refused_rather_than_read_in_part(tmp_path, body, content_type, cause):
    with pytest.raises(InputError, match=cause):
        parse(
            tmp_path / "form",
            body,
            content_type=content_type or "multipart/form-data; boundary=edge",
        )
