from fsspec.implementations.local import LocalFileSystem

from tests.support.tables import plant_table
from uoms.app.context.model_cache import ModelCache
from uoms.storage.files.folder import FolderStore
from uoms.storage.tables import ModelRow


def test_the_models_in_memory_stay_within_their_bytes(select, tmp_path):
    content = select(plant_table(), candidates=["knn-k10"]).model.read_bytes()
    (tmp_path / "models").mkdir()
    for name in "abc":
        (tmp_path / ModelRow.place(name)).write_bytes(content)
    files = FolderStore(LocalFileSystem(), tmp_path)
    too_small = ModelCache(files, 1)
    size = too_small.load("a").size_bytes()
    assert too_small.peek("a") is None
    cache = ModelCache(files, 2 * size)
    for name in "abac":
        cache.load(name)
    assert [name for name in "abc" if cache.peek(name)] == ["a", "c"]
