"""The least that is a workbook, around rows written by hand. The same rows give the same bytes."""

import io
import zipfile

_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _zipped(parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def _related(kind, target):
    link = f'<Relationship Id="a" Type="{_OFFICE}/{kind}" Target="{target}"/>'
    return f"<Relationships>{link}</Relationships>"


def xlsx(rows, part="sheet1.xml"):
    sheets = '<sheets><sheet name="A" sheetId="1" r:id="a"/></sheets>'
    return _zipped(
        {
            "_rels/.rels": _related("officeDocument", "xl/workbook.xml"),
            "xl/workbook.xml": f'<workbook xmlns:r="{_OFFICE}">{sheets}</workbook>',
            "xl/_rels/workbook.xml.rels": _related("worksheet", f"worksheets/{part}"),
            f"xl/worksheets/{part}": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
        }
    )


def ods(rows):
    table = f'<table:table table:name="A">{rows}</table:table>'
    return _zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest></manifest:manifest>",
            "content.xml": f"<office:spreadsheet>{table}</office:spreadsheet>",
        }
    )
