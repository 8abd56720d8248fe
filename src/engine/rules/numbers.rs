//! Numbers by their value: in a field, and among the words of a text.

use std::collections::BTreeSet;

use unicode_normalization::UnicodeNormalization;
use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};

/// No float or decimal column has a larger exponent, so a number with one is not written out.
const LARGEST_EXPONENT: u32 = 400;

/// The one spelling of a number such as `2019.0`, `4.50` or `1e3`, without rounding it. `None` for anything else, and
/// for digits after a leading zero, such as `01427`, which are a code.
pub(crate) fn plain_number(number: &str) -> Option<String> {
    let (sign, number) = number.strip_prefix('-').map_or(("", number), |rest| ("-", rest));
    let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
    let exponent = exponent.parse::<i32>().ok().filter(|it| it.unsigned_abs() <= LARGEST_EXPONENT)?;
    if !is_digits(whole) || !is_digits(fraction) || (whole.len() > 1 && whole.starts_with('0')) {
        return None;
    }
    let zeros = "0".repeat(exponent.unsigned_abs() as usize);
    let padded = [&zeros, whole, fraction, &zeros].concat();
    let (whole, fraction) =
        padded.split_at((zeros.len() + whole.len()).saturating_add_signed(exponent as isize));
    let number = without_needless_zeros(whole, fraction);
    Some(if number == "0" { number } else { sign.to_owned() + &number })
}

/// The numbers in a text, each in one spelling: `128GB` has 128, and `$1,050.00` has 1050. Signs are left out, since a
/// hyphen looks the same. A version such as `1.2.3` is one number.
pub(crate) fn numbers_in(text: &str) -> BTreeSet<String> {
    let (mut numbers, mut run, mut previous) = (BTreeSet::new(), String::new(), ' ');
    // Normalising would run `1½` and `10²` together into `11⁄2` and `102`.
    let parted = text.chars().flat_map(|character| {
        let stands_apart =
            !character.is_ascii() && character.general_category() == GeneralCategory::OtherNumber;
        stands_apart.then_some(' ').into_iter().chain([character])
    });
    let mut characters = parted.nfkc().chain([' ']).peekable();
    while let Some(character) = characters.next() {
        let is_before_digit = characters.peek().is_some_and(|next| next.is_numeric());
        // The point of `.5 mg` belongs to the number, and that of `No.5` does not.
        let starts_fraction = character == '.' && (previous.is_whitespace() || previous == '(');
        let is_separator = matches!(character, '.' | ',') && (!run.is_empty() || starts_fraction);
        if character.is_numeric() || (is_separator && is_before_digit) {
            run.push(character);
        } else if !run.is_empty() {
            read_run(&std::mem::take(&mut run), &mut numbers);
        }
        previous = character;
    }
    numbers
}

/// Reads digits with points and commas between them.
fn read_run(run: &str, numbers: &mut BTreeSet<String>) {
    for (thousands, point) in [(',', '.'), ('.', ',')] {
        let (whole, fraction) = run.split_once(point).unwrap_or((run, ""));
        let groups = Vec::from_iter(whole.split(thousands));
        let is_grouped = (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        if (groups.len() == 1 || is_grouped) && !fraction.contains(['.', ',']) {
            numbers.insert(without_needless_zeros(&groups.concat(), fraction));
            return;
        }
    }
    if run.contains(',') {
        run.split(',').for_each(|listed| read_run(listed, numbers));
    } else {
        numbers.insert(run.into());
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn without_needless_zeros(whole: &str, fraction: &str) -> String {
    let whole = Some(whole.trim_start_matches('0')).filter(|digits| !digits.is_empty()).unwrap_or("0");
    match fraction.trim_end_matches('0') {
        "" => whole.into(),
        fraction => format!("{whole}.{fraction}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fractions_and_powers_do_not_join_the_digits_before_them() {
        assert_eq!(Vec::from_iter(numbers_in("3½ of 10⁴")), ["1", "10", "2", "3", "4"]);
    }

    #[test]
    fn equal_numbers_have_one_spelling() {
        for (number, plain) in [
            ("2019.0", "2019"),
            ("4.50", "4.5"),
            ("-0.0", "0"),
            ("1e16", "10000000000000000"),
            ("-1.25E-3", "-0.00125"),
            ("12.5e+1", "125"),
            ("9007199254740993", "9007199254740993"),
        ] {
            assert_eq!(plain_number(number).as_deref(), Some(plain));
        }
        for other in ["01427", "", "-", "1.", ".5", "1.2.3", "true", "1e", "1e999999", "1e-2147483648", "é"]
        {
            assert_eq!(plain_number(other), None, "{other}");
        }
    }

    #[test]
    fn a_text_has_the_numbers_that_a_reader_sees() {
        for (text, numbers) in [
            ("128GB, model S7. 128 gb.", "128 7"),
            ("2.5 mg or 2,50 mg, not 25", "2.5 25"),
            ("$1,050.00 or 1.050,00 € or 1,000,000", "1000000 1050"),
            (".5 mg of No.5, 0,500 g", "0.5 5"),
            ("v1.2.3 in sizes 8,10,12", "1.2.3 10 12 8"),
            ("007 on 2024-03-01", "1 2024 3 7"),
            ("１２８ m²", "128 2"),
            ("none, at all.", ""),
        ] {
            assert_eq!(Vec::from_iter(numbers_in(text)).join(" "), numbers, "{text}");
        }
    }
}
