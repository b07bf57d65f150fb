//! What damaged cells look like, which tells a row of data from a title, a header or a comment.

use super::number::Number;

/// What spreadsheets put in a cell that has no value: the codes of Excel, LibreOffice and Google Sheets in English, and
/// then their commonest translations.
const ERROR_CODES: &str = "#N/A #DIV/0! #REF! #VALUE! #NAME? #NUM! #NULL! #SPILL! #CALC! #FIELD! #BLOCKED! #CONNECT! \
    #BUSY! #UNKNOWN! #EXTERNAL! #PYTHON! #TIMEOUT! #GETTING_DATA #ERROR! \
    #NV #BEZUG! #WERT! #ZAHL! #ÜBERLAUF! #VALEUR! #NOM? #NOMBRE! #NUL! \
    #N/D #¡DIV/0! #¡REF! #¡VALOR! #¿NOMBRE? #¡NUM! #¡NULO! #RIF! #VALORE! #NOME? #NULLO! #VALOR! #NÚM! #NULO! \
    #N/B #DEEL/0! #VERW! #WAARDE! #NAAM? #GETAL! #LEEG! #N/D! #DZIEL/0! #ADR! #ARG! #NAZWA? #LICZBA! \
    #SAKNAS! #DIVISION/0! #REFERENS! #VÄRDEFEL! #NAMN? #I/T #REFERENCE! #VÆRDI! #VERDI! #NAVN? \
    #Н/Д #ДЕЛ/0! #ССЫЛКА! #ЗНАЧ! #ИМЯ? #ЧИСЛО! #ПУСТО!";

/// What people put in place of a number that is missing.
const MISSING: [&str; 7] = ["n/a", "n.a.", "null", "none", "nil", "tbd", "?"];

/// What may part cells, besides white space.
pub(super) const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

pub(super) fn is_error_code(cell: &str) -> bool {
    let is_numbered = || cell.strip_prefix("Err:").is_some_and(|number| number.parse::<u16>().is_ok());
    (cell.starts_with('#') && ERROR_CODES.split_whitespace().any(|code| code == cell)) || is_numbered()
}

/// Whether `cell` could be an error code in another language, or the marks that fill a column that is too narrow.
fn is_like_error_code(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|rest| {
        (rest.ends_with(['!', '?']) && !rest.contains(|c: char| c.is_lowercase() || c == ' '))
            || (rest.len() >= 2 && rest.chars().all(|c| c == '#'))
    })
}

/// Whether a `line` that starts with `#` is a row whose first cell holds a spreadsheet's error, and so is no comment.
pub(super) fn starts_with_error(line: &str) -> bool {
    let is_cell =
        |cell: &str| is_error_code(cell) || is_like_error_code(cell) || Number::parse(cell).is_some();
    let (mut cells, mut words) = (line.split(SEPARATORS).map(str::trim), line.split_whitespace());
    let first = cells.next().unwrap_or_default();
    let mut others = cells.filter(|cell| !cell.is_empty()).peekable();
    is_error_code(first)
        || (is_like_error_code(first) && others.peek().is_some() && others.all(is_cell))
        || (words.next().is_some_and(is_error_code) && words.next().is_some_and(is_cell))
}

/// Whether `cell` is a number or stands for one, as `1/2`, `0.5mm`, `$3`, `#REF!` and `n/a` do.
pub(super) fn is_like_number(cell: &str) -> bool {
    let bare = cell.trim_start_matches(|c: char| !c.is_alphanumeric());
    let is_unit = cell.starts_with('[')
        || bare.strip_prefix("1/").is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    (bare.starts_with(|c: char| c.is_ascii_digit()) && !is_unit)
        || Number::parse(cell).is_some()
        || is_error_code(cell)
        || is_like_error_code(cell)
        || cell == "NA"
        || MISSING.iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}
