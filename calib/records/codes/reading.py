"""The cause, the cure and the marks of each finding about files and the directory."""

from calib.records.codes.marks import Marks

DIRECTORY = "The directory"
TOPICS: dict[str, dict[str, tuple]] = {
    "Files": {
        "unreadable_file": (
            "The file cannot be opened, or a named path is missing",
            "Check the path and its permissions",
        ),
        "still_being_written": ("The file changed while it was being read", "Let the copy finish, and run again"),
        "cut_short": (
            "The end of the file, or of its last row, is missing",
            "Copy the file again. If its last row is complete, end it with a line break",
        ),
        "maybe_cut_short": (
            "The last cell looks unfinished, and no line break follows",
            "Check the cell, and add a line break",
            Marks.RECORD,
        ),
        "empty_file": ("The file holds nothing", "Copy it again, or remove it"),
        "damaged_file": ("A workbook, PDF, archive or other file is corrupt", "Save it again from its source"),
        "encrypted_file": ("The file is locked with a password", "Save or pack it without one"),
        "bad_archive_member": (
            "A file in an archive has an unsafe or repeated name, or a compression that is not read",
            "Pack it again as an ordinary zip",
        ),
        "too_large": ("The file is over a size limit", "Split it into smaller files"),
        "not_recognised": (
            "The file is not in a format that windrate reads",
            "Convert it as the message says, or name its headers in a `[[mapping]]`",
        ),
        "passed_over": ("A file in an input folder does not seem to be data", "Move it out, or accept the warning"),
        "own_export": (
            "windrate wrote the file, so it is skipped, or the original inputs are used in its place",
            "No action is needed",
        ),
        "nothing_to_rate": (
            "The table has nothing to rate: it is for `predict`, `fchart` or the rating days",
            "Give it to that command or setting",
        ),
        "rebuilt_from_tables": (
            "A kept record's version and file are both lost, so its figures are taken from an earlier run's tables",
            "Give its file again",
        ),
        "encoding_assumed": ("The text is not valid Unicode", "Save it as UTF-8, or set `encoding`"),
        "unexpected_failure": ("windrate failed on the file", "Report it, with the file"),
        "invalid_input": ("The input cannot be used, for a reason that has no code of its own", "See the message"),
    },
    "Tables and libraries": {
        "bad_layout": (
            "A stated layout cannot be followed on this file",
            "Correct the `[[mapping]]`; `check --out` shows which cells it reads",
        ),
        "not_stated": (
            "`strict` is set, and the table is not a plain one",
            "State its layout, as `windrate layout` prints it",
        ),
        "missing_column": (
            "A required column is absent",
            "Add the column, or name it or supply its value in a `[[mapping]]`",
        ),
        "unknown_column": ("A header names no known column, and is not used", "Rename it, if it matters"),
        "repeated_column": ("Two headers name one column", "Remove or rename one of them"),
        "bad_unit": ("A header's unit does not fit its column", "Correct the unit"),
        "no_rows": ("The table has only a header", "Fill it, or remove it"),
        "row_not_used": ("A line is taken as a comment, a heading or a total", "No action is needed"),
        "worksheet_not_used": ("A worksheet is hidden, or has no figures", "Unhide it, if it matters"),
        "figures_not_read": (
            "A worksheet, a block or a column has figures under no known header",
            "Rename the headers, or name them in a `[[mapping]]`",
        ),
        "title_not_read": (
            "A title over the curve's columns names an area or units",
            "State `area_basis`, and units in the headers",
            Marks.COLLECTOR,
        ),
        "id_assumed": (
            "A form has no row for its id, so a column's title or the worksheet's name is used",
            "Add a row for the id",
        ),
        "unsaved_formula": (
            "A formula has no saved value",
            "Recalculate the workbook in a spreadsheet program, and save it",
        ),
        "kind_inferred": (
            "An EnergyPlus object states no kind, and its heat loss or modifier is unlike a glazed collector's",
            "State it in an `! Optical Type:` comment, or use a table",
            Marks.COLLECTOR,
        ),
        "spreadsheet_errors": ("Cells hold errors such as #DIV/0!, and are read as empty", "Correct their formulas"),
        "open_quote": ("A quote is never closed", "Close or remove it"),
        "too_many_cells": ("A row is longer than the header", "Look for a stray separator or decimal comma"),
        "short_last_row": ("The last row has fewer cells than the others", "Check it, and add its empty cells"),
        "not_a_number": ("A cell that needs a number holds something else", "Correct the cell"),
        "ambiguous_number": ("A number such as 1,234 could be a decimal or thousands", "Write it as the message shows"),
        "not_a_time": ("A cell is not a date, or not a date and time", "Write it as 2027-03-01, or 2026-12-20 14:30"),
        "dates_assumed": (
            "The form of a date, or a part of it, had to be assumed",
            "Write it as 2027-03-01, or 2026-12-20 14:30",
        ),
        "unknown_word": (
            "A word, standard or edition is not one that windrate knows",
            "Use one that the message lists",
        ),
        "bad_idf_object": ("An IDF object has wrong fields, signs or punctuation", "Correct the object"),
        "a2_dropped": ("SAM's library has no quadratic loss", "Use the certificate's own curve"),
        "zero_test_flow": (
            "The library gives a test flow of zero, so a typical flow is assumed",
            "Give the real test flow",
        ),
        "interim_certificate": (
            "The figures of an interim certificate are placeholders",
            "Use the final certificate",
            Marks.COLLECTOR,
        ),
    },
    "OG-100 sheets": {
        "no_text_layer": ("The PDF, or a page of it, is a scan", "Run it through OCR"),
        "no_certificate_number": (
            "The certificate shows no number, so the model's name is used as the id",
            "Check the certificate's text",
        ),
        "sheet_illegible": (
            "A figure, equation or table cannot be read",
            "Correct the text, or type it into a table",
            Marks.COLLECTOR,
        ),
        "sheet_guess": (
            "A label is unclear, and the likeliest reading is used",
            "Check that reading against the certificate",
            Marks.COLLECTOR,
        ),
        "sheet_units_differ": (
            "The SI and inch-pound figures disagree",
            "Find which is misprinted or misread",
            Marks.COLLECTOR,
        ),
        "sheet_line_differs": (
            "The straight line and the quadratic disagree",
            "Check the quadratic, which is used",
            Marks.COLLECTOR,
        ),
        "published_rating_differs": (
            "A published rating disagrees with the certificate's own equation",
            "Check both; that published rating is not used",
        ),
    },
    "Weather": {
        "bad_weather": (
            "The weather file's layout, site or period cannot be used",
            "Give one whole year, as its source wrote it",
        ),
        "weather_gap": ("Too many hours are missing or impossible", "Fill them, or use another file"),
        "weather_filled": ("Short gaps are interpolated", "No action is needed, if they are few"),
        "weather_clock": (
            "The sunlight is not centred on solar noon",
            "Check the time zone, longitude and hours",
            Marks.SITE,
        ),
        "no_sunlight": ("The year has no sunlight", "Check the irradiance columns", Marks.SITE),
        "sky_assumed": (
            "The file has no infrared and no dew point, so the sky's radiation is assumed",
            "Use a file with either",
        ),
        "leap_day": ("29 February is left out", "No action is needed"),
        "conflicting_sites": ("Two different weather files have the same name", "Rename or remove one"),
    },
    "Exports": {
        "export_drops_term": (
            "The export's format, or the program that reads it, has no place for a term of the curve",
            "Use the tables, where it matters",
        ),
        "export_approximates": (
            "A term of the curve is approximated, as the format cannot hold it exactly",
            "Use the tables, where it matters",
        ),
        "unprintable_text": (
            "A notice has a character that its fonts lack, or a script that runs from the right or joins its letters",
            "Name a TrueType file as `font` in `[notice]`; or give the name in Latin letters with `[[amend]]`",
        ),
        "exported_with_doubt": (
            "The curve had an open doubt when windrate exported it",
            "Settle the doubt in the original record, and export it again",
            Marks.COLLECTOR,
        ),
        "export_renamed": ("An id had to change, or SAM needs another file name", "See the message for the name"),
    },
    DIRECTORY: {
        "repeated_record": ("An id is given twice, with the same figures", "No action is needed"),
        "conflicting_records": (
            "An id is given twice with different figures, and neither has a later revision",
            "Remove one, or give each a `revision`",
        ),
        "superseded": ("A later revision of the record is used in its place", "No action is needed"),
        "bad_revision": ("A revision cannot be read, or compared with another", "Use a number, a letter or a date"),
        "no_collector": (
            "The collector of a system, of test rows or in `tested_as` is missing or refused",
            "Add the collector, or correct it",
        ),
        "revision_unordered": (
            "windrate cannot tell which of two revisions is the later",
            "Check that the version which is rated is the newer one",
        ),
        "maker_changed": (
            "A submission has another maker than the record that holds its id",
            "Check the id. If it is mistyped and the row was taken, `restore` the run before",
        ),
        "same_revision": (
            "A submission has other figures than the rated version, but the same revision",
            "Give each new version a later `revision`",
        ),
        "figures_left_out": (
            "A submission leaves out a figure that the rated version states, so a default would take its place",
            "Ask for the whole row, or `reinstate` it if it is right",
        ),
        "old_amendment": (
            "A new version comes under an `[[amend]]` block that was made for an earlier one",
            "Remove the block, or tie it to its revision with `where`",
        ),
        "example_joined": (
            "`--example` has added its records to a directory that is kept",
            "`restore` the run before, and give the example a `--warehouse` of its own",
        ),
        "record_changed": ("A new version replaces the one that was rated", "No action is needed"),
        "earlier_version_returned": (
            "A version that had been replaced is rated again",
            "If an old file came back by mistake, submit the newer one again, or `restore`",
        ),
        "not_taken": (
            "A valid row does not replace the version that is in the directory, or waits for review",
            "Cure any warning beside it, or correct its `revision`. If it is right, `reinstate` the record",
        ),
        "likely_twin": (
            "Two ids look alike, or two sites have the same weather",
            "`withdraw` one, or accept the warning",
        ),
        "fuller_twin": (
            "Another record has the same curve, and more of the test's figures",
            "If it is the same product, name that record in `tested_as`",
        ),
        "restored": ("`restore` has put the record back as it was", "No action is needed"),
        "test_data_lost": (
            "A changed record is rated without some of its test data",
            "Restore the file, if it belongs",
            Marks.COLLECTOR,
        ),
        "record_kept": (
            "The record is absent from the inputs, so its last good version is rated",
            "No action is needed; `withdraw` takes a record out",
        ),
        "record_stale": (
            "The record's newest input is refused, so its last good version is rated",
            "Correct the input that was refused",
        ),
        "record_left": (
            "The previous run rated the record, and this run does not",
            "`restore` that run, and set `keep = true`",
        ),
        "withdrawn": ("The record was withdrawn, and is not rated", "No action is needed"),
        "withdrawn_since": (
            "An older run is rated again or restored, and has a record that was withdrawn later",
            "`reinstate` it, if it should be rated",
        ),
        "reinstated": (
            "A withdrawn record is rated again: by `reinstate`, a later revision or a changed curve",
            "`withdraw` it again, if that is wrong",
        ),
        "settings_changed": ("The settings differ from those of the run before", "Check that this was meant"),
        "settings_kept": (
            "The settings file, or a setting in it, is absent, so its last good values are used",
            "Restore the file, or state the setting again",
        ),
        "settings_refused": ("The settings cannot be used", "Correct the setting that the message names"),
        "history_incomplete": ("A damaged old file hides part of the history", "Run `verify --repair`"),
        "database_behind": (
            "On Windows, a program that has `windrate.duckdb` open keeps a run from replacing it",
            "Close that program, and run `verify --repair`",
        ),
    },
}
