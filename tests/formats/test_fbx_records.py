"""Binary FBX records, on files that other programs wrote."""

from tcb_splines.formats.engine.fbx_records import Document


def test_what_is_read_is_written_again_as_it_was(assimp_models):
    files = [path.read_bytes() for path in sorted((assimp_models / "FBX").glob("*.fbx"))]
    binary = [data for data in files if data.startswith(b"Kaydara FBX Binary") and len(data) < 2e5]
    assert len(binary) > 3
    for data in binary:
        document = Document(data)
        written = document.with_root(document.root.renamed(str))
        # Programs pad the footer in different ways.
        end = None if b"Blender" in data else len(data) - 176
        assert written[:end] == data[:end]
