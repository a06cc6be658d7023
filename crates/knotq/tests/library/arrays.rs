//! Chains in workbooks, and in NumPy's and SciPy's files.

use std::io::{Cursor, Read, Write};

use knotq::{ChainOptions, ErrorKind, Model, Options};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::layouts::{FAIR, read_with};
use crate::support::{assert_close, measure};

type Parts = Vec<(String, Vec<u8>)>;

pub fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../tests/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub fn unpacked(bytes: &[u8]) -> Parts {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).unwrap();
    let count = archive.len();
    let part = |index| {
        let (mut part, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        part.read_to_end(&mut bytes).unwrap();
        (String::from_utf8_lossy(part.name_raw()).into_owned(), bytes)
    };
    (0..count).map(part).collect()
}

pub fn packed(parts: &Parts) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in parts {
        writer.start_file(name, SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn read(name: &str, bytes: &[u8]) -> knotq::Result<Model> {
    read_with(name, bytes, &ChainOptions::new(), &Options::new().max_memory(2_000_000))
}

#[track_caller]
fn assert_refused(name: &str, bytes: &[u8], words: &str) {
    let message = read(name, bytes).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

fn array(kind: &str, shape: &str, entries: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), entries]
        .concat()
}

/// A sample archive with one part changed.
fn changed(name: &str, part: &str, change: impl Fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
    let mut parts = unpacked(&sample(name));
    let (_, bytes) = parts.iter_mut().find(|(name, _)| name.ends_with(part)).unwrap();
    *bytes = change(bytes);
    packed(&parts)
}

fn workbook_with_rows(rows: &str) -> Vec<u8> {
    changed("weather.xlsx", "sheet2.xml", |_| {
        format!("<worksheet><sheetData>{rows}</sheetData></worksheet>").into()
    })
}

#[test]
fn every_form_gives_the_same_chain() {
    let sparse = ["csr", "csc", "coo", "dia", "bsr"].map(|form| format!("weather-{form}.npz"));
    for name in sparse.iter().map(String::as_str).chain(["weather.npy"]) {
        let chain = read(name, &sample(name)).unwrap();
        assert_close!(measure(&chain, "probability.1"), FAIR, 1e-14);
        assert!(chain.warnings().is_empty(), "{name}");
    }
    let chain = read("m.xlsx", &sample("weather.xlsx")).unwrap();
    assert_close!(measure(&chain, "probability.fair"), FAIR, 1e-14);
    assert!(chain.warnings().concat().contains("`Chain` was read, passing over `Notes`"));
}

#[test]
fn every_type_and_byte_order_gives_the_same_chain() {
    let rates = [-3i8, 3, 1, -1];
    let arrays = [
        ("|i1", rates.map(i8::to_le_bytes).concat()),
        (">i2", rates.map(|rate| i16::from(rate).to_be_bytes()).concat()),
        ("<i4", rates.map(|rate| i32::from(rate).to_le_bytes()).concat()),
        (">i8", rates.map(|rate| i64::from(rate).to_be_bytes()).concat()),
        ("<u2", [70u16, 30, 10, 90].map(u16::to_le_bytes).concat()),
        (">f4", [0.7f32, 0.3, 0.1, 0.9].map(f32::to_be_bytes).concat()),
    ];
    for (kind, entries) in arrays {
        let chain = read("m.npy", &array(kind, "2L, 2L", &entries)).unwrap();
        assert_close!(measure(&chain, "probability.1"), 0.75, 1e-14);
    }
    assert_refused("m.npy", &array("<f8", "2, x", &[]), "cannot be understood");
}

#[test]
fn an_archive_of_arrays_needs_one_that_is_square() {
    let mut parts = vec![
        ("start.npy".into(), array("|u1", "3,", &[1, 0, 0])),
        ("P.npy".into(), sample("weather.npy")),
    ];
    let chain = read("m.npz", &packed(&parts)).unwrap();
    assert_close!(measure(&chain, "probability.1"), FAIR, 1e-14);
    assert!(chain.warnings()[0].contains("passing over `start`"));
    parts.push(("Q.npy".into(), sample("weather.npy")));
    assert_refused("m.npz", &packed(&parts), "`P`, `Q`");
}

#[test]
fn what_is_no_matrix_of_numbers_is_named() {
    assert_refused("m.npy", &array("|O", "2, 2", &[]), "pickled");
    assert_refused("m.npy", &array("<c16", "1, 1", &[0; 16]), "real numbers");
    assert_refused("m.npy", &array("|u1", "1, 2", &[1, 0]), "shape [1, 2]");
    assert_refused("m.npy", &array("<f8", "1, 1", &f64::NAN.to_le_bytes()), "(0, 0) is NaN");
    assert_refused(
        "m.npz",
        &changed("weather-csr.npz", "indptr.npy", |_| array("<i4", "4,", &[0; 16])),
        "damaged",
    );
    assert_refused("m.xlsx", b"a,b\n", "not an Excel workbook");
    assert_refused(
        "m.xlsx",
        &workbook_with_rows("<row r=\"2\"><c r=\"B2\"><f>1-A2</f><v/></c></row>"),
        "line 2: sheet `Chain`: column 2: the formula",
    );
}

#[test]
fn a_formula_counts_only_once_it_has_been_calculated() {
    let rows = "<row><c><v>-2</v></c><c><v>2</v></c></row><row><c><f>1/2</f><v>0</v></c><c><v>0</v></c></row>";
    let with_flag = |flag: &str| {
        let mut parts = unpacked(&workbook_with_rows(rows));
        let (_, bytes) = parts.iter_mut().find(|(name, _)| name == "xl/workbook.xml").unwrap();
        let text = String::from_utf8_lossy(bytes).replace(" fullCalcOnLoad=\"1\"", "");
        *bytes = text.replace("</workbook>", &format!("<calcPr {flag}/></workbook>")).into();
        packed(&parts)
    };
    assert_refused("m.xlsx", &with_flag("fullCalcOnLoad=\"1\""), "never calculated");
    let saved = read("m.xlsx", &with_flag("")).unwrap();
    assert_close!(measure(&saved, "mean_time_to_absorption"), 0.5, 1e-14);
}

#[test]
fn the_decimal_mark_of_a_text_cell_leaves_the_numbers_alone() {
    let with = |rate: &str| {
        let text = |text: &str| format!("<c t=\"inlineStr\"><is><t>{text}</t></is></c>");
        let [header, forth, back] =
            [["from", "to", "rate"].as_slice(), &["a", "b"], &["b", "a", rate]]
                .map(|cells| cells.iter().map(|cell| text(cell)).collect::<String>());
        workbook_with_rows(&format!(
            "<row>{header}</row><row>{forth}<c><v>1.125</v></c></row><row>{back}</row>"
        ))
    };
    assert_close!(
        measure(&read("m.xlsx", &with("0,5")).unwrap(), "probability.a"),
        4.0 / 13.0,
        1e-14
    );
    assert_refused("m.xlsx", &with("1,500"), "ambiguous");
}

#[test]
fn a_generator_that_was_calculated_in_single_precision_is_taken() {
    let (fast, slow) = (0.6f32, 0.3f32);
    let rates = [-(fast + slow), fast, slow, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    let chain =
        read("m.npy", &array("<f4", "3, 3", &rates.map(f32::to_le_bytes).concat())).unwrap();
    assert_close!(measure(&chain, "mean_time_to_absorption"), 1.0 / 0.9, 1e-14);
}

#[test]
fn what_is_oversized_is_refused_before_it_is_allocated() {
    assert_refused("m.npy", &array("<f8", "1000000, 1000000", &[]), "promises 8000000000000 bytes");
    assert_refused(
        "m.npy",
        &array("<f8", "99999999999, 99999999999", &[]),
        "more entries than any file",
    );
    assert_refused("m.npy", b"\x93NUMPY\x02\x00\xff\xff\xff\xff", "header is longer");
    let vast = [900_000_000i64.to_le_bytes(); 2].concat();
    assert_refused(
        "m.npz",
        &changed("weather-coo.npz", "shape.npy", |_| array("<i8", "2,", &vast)),
        "only 7 moves",
    );

    let zeros = packed(&vec![("P.npy".into(), array("<f8", "1000, 1000", &vec![0; 8_000_000]))]);
    let far_cells: String =
        (1..100).map(|row| format!("<row><c r=\"XFD{row}\"><v>1</v></c></row>")).collect();
    for (name, bytes) in
        [("m.npz", &zeros), ("m.xlsx", &zeros), ("m.xlsx", &workbook_with_rows(&far_cells))]
    {
        assert!(bytes.len() < 50_000);
        assert_eq!(read(name, bytes).unwrap_err().kind(), ErrorKind::TooLarge);
    }

    let mut parts =
        unpacked(&workbook_with_rows(&"<row><c t=\"s\"><v>0</v></c></row>".repeat(100)));
    parts.retain(|(name, _)| name != "xl/sharedStrings.xml");
    parts.push((
        "xl/sharedStrings.xml".into(),
        format!("<sst><si><t>{}</t></si></sst>", "a".repeat(100_000)).into(),
    ));
    parts.iter_mut().find(|(name, _)| name.ends_with("sheet1.xml")).unwrap().1 =
        b"<worksheet><sheetData/></worksheet>".into();
    assert_refused("m.xlsx", &packed(&parts), "reading a sheet");

    // The directory at the archive's end gives the unpacked size 24 bytes into each entry.
    let mut understated = zeros;
    let entry = understated.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    understated[entry + 24..entry + 28].copy_from_slice(&100u32.to_le_bytes());
    assert_refused("m.npz", &understated, "damaged");
}
