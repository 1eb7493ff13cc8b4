//! A table as LaTeX that needs no package.

use unicode_normalization::UnicodeNormalization;

/// pdfLaTeX stops at a character that it does not know, so the file asks first.
const OPENING: &str = r"\begingroup
\providecommand{\overlaysimletter}[2]{\ifdefined\Umathcode#1\else
  \ifcsname u8:\detokenize{#1}\endcsname#1\else[U+#2]\fi\fi}%
\setbox2=\hbox{%
";
/// It is shrunk to the line's width, if it is wider and the document has `graphicx`.
const CLOSING: &str = r"\hline
\end{tabular}}%
\par\noindent\ifdim\wd2>\linewidth
  \ifdefined\resizebox\resizebox{\linewidth}{!}{\box2}\else\box2 \fi
\else\box2 \fi
\endgroup
";
/// LaTeX knows these, but its default font encoding lacks them.
const NEED_T1: &str = "ĄąĘęĮįŲųǪǫÐðĐđŊŋÞþ«»‹›„‚˛";
/// A column's head is not broken into lines of fewer letters.
const NARROWEST_HEAD: usize = 12;

fn symbol(character: char) -> Option<&'static str> {
    Some(match character {
        '\\' => r"\textbackslash{}",
        '~' => r"\textasciitilde{}",
        '^' => r"\textasciicircum{}",
        '<' => "$<$",
        '>' => "$>$",
        '|' => "$|$",
        // In text it would bring in a bitmap font.
        '$' => r"$\$$",
        '"' => "''",
        // These could be taken for arguments of the line break before them, or form ligatures.
        '[' => "{[}",
        '*' => "{*}",
        '`' => "{`}",
        '-' => "{-}",
        '–' => "--",
        '−' => "$-$",
        '±' => r"$\pm$",
        '÷' => r"$\div$",
        '×' => r"$\times$",
        '≤' => r"$\le$",
        '≥' => r"$\ge$",
        '≈' => r"$\approx$",
        'µ' | 'μ' => r"$\mu$",
        'α' => r"$\alpha$",
        'β' => r"$\beta$",
        'λ' => r"$\lambda$",
        'σ' => r"$\sigma$",
        _ => return None,
    })
}

/// `text`, such that LaTeX prints it and does nothing else.
fn escaped(text: &str) -> String {
    let characters: Vec<char> = text.nfc().collect();
    let is_minus = |at: usize| {
        let starts_word = at == 0 || matches!(characters[at - 1], ' ' | '[' | '(');
        starts_word && characters.get(at + 1).is_some_and(char::is_ascii_digit)
    };
    let escape = |(at, &character): (usize, &char)| match (character, symbol(character)) {
        ('-', _) if is_minus(at) => "$-$".to_owned(),
        (_, Some(symbol)) => symbol.to_owned(),
        ('&' | '%' | '#' | '_' | '{' | '}', _) => format!(r"\{character}"),
        _ if character.is_control() || character.is_whitespace() => " ".to_owned(),
        _ if character.is_ascii() => character.to_string(),
        _ if NEED_T1.contains(character) => {
            format!(r"{{\fontencoding{{T1}}\selectfont {character}}}")
        }
        _ => format!(
            r"\overlaysimletter{{{character}}}{{{:04X}}}",
            u32::from(character)
        ),
    };
    characters.iter().enumerate().map(escape).collect()
}

fn line(row: &[String], columns: usize) -> String {
    if let [heading] = row {
        let heading = escaped(heading);
        return format!("\\multicolumn{{{columns}}}{{l}}{{\\emph{{{heading}}}}} \\\\\n");
    }
    let cell = |text: &String| match text.strip_prefix("  ") {
        Some(indented) => format!(r"\quad {}", escaped(indented)),
        None => escaped(text),
    };
    Vec::from_iter(row.iter().map(cell)).join(" & ") + " \\\\\n"
}

/// The letters that `text` takes at most. One beyond the Latin scripts may be printed as `[U+D55C]`.
fn printed(text: &str) -> usize {
    let is_known = |letter| letter < '\u{250}' || symbol(letter).is_some();
    let widths = text.chars().map(|letter| {
        if is_known(letter) {
            1
        } else {
            "[U+D55C]".len()
        }
    });
    widths.sum()
}

/// The head of a column on `side`, broken at spaces into lines of about `width` letters, so that a
/// long name does not shrink the whole table.
fn head(text: &str, width: usize, side: char) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if printed(line) + printed(word) < width => {
                *line += &format!(" {word}");
            }
            _ => lines.push(word.to_owned()),
        }
    }
    let text = Vec::from_iter(lines.iter().map(|line| escaped(line))).join(r"\\");
    match lines.len() {
        1 => text,
        _ => format!(r"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"),
    }
}

/// A `tabular` of `rows`, of which the first is the header and one of a single cell heads a section.
/// The columns after the first `labels` are set to the right. `comments` open the file.
pub fn table(rows: &[Vec<String>], labels: usize, comments: &[String]) -> String {
    let columns = rows.first().map_or(1, Vec::len);
    let comment = |text: &String| format!("% {}\n", text.replace(char::is_control, " "));
    let mut text: String = comments.iter().map(comment).collect();
    let side = |column| if column < labels { 'l' } else { 'r' };
    text += &format!(
        "{OPENING}\\begin{{tabular}}{{{}}}\n\\hline\n",
        String::from_iter((0..columns).map(side))
    );
    if let Some((header, body)) = rows.split_first() {
        let width = |column: usize| {
            let cells = body.iter().filter_map(|row| row.get(column));
            let widths = cells.map(|cell| cell.chars().count());
            widths.fold(NARROWEST_HEAD, usize::max)
        };
        let heads = header.iter().enumerate();
        let heads = heads.map(|(column, text)| head(text, width(column), side(column)));
        text += &(Vec::from_iter(heads).join(" & ") + " \\\\\n\\hline\n");
        text.extend(body.iter().map(|row| line(row, columns)));
    }
    text + CLOSING
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_printed_and_never_obeyed() {
        for (name, expected) in [
            (r"\input{a_b}", r"\textbackslash{}input\{a\_b\}"),
            ("50% & $5 #1", r"50\% \& $\$$5 \#1"),
            (
                "[x]^^5c~",
                r"{[}x]\textasciicircum{}\textasciicircum{}5c\textasciitilde{}",
            ),
            ("-1.5 ± 2 µs", r"$-$1.5 $\pm$ 2 $\mu$s"),
            ("top-10--\n", "top{-}10{-}{-} "),
            ("\u{1112}\u{1161}\u{11ab}", r"\overlaysimletter{한}{D55C}"),
        ] {
            assert_eq!(escaped(name), expected);
        }
        let text = table(&[], 1, &["one\n\\two".to_owned()]);
        assert!(text.starts_with("% one \\two\n"));
    }

    #[test]
    fn a_head_is_no_wider_than_its_column_needs() {
        let rows = [
            ["A head that just fits", "Mean response [all] time"],
            ["twenty-one characters", "1 ms"],
        ];
        let text = table(&rows.map(|row| row.map(String::from).to_vec()), 1, &[]);
        let broken = r"\begin{tabular}[b]{@{}r@{}}Mean\\response\\{[}all] time\end{tabular}";
        let header = format!("A head that just fits & {broken} \\\\\n\\hline\n");
        assert!(text.contains(&header), "{text}");
        assert!(head("로사리 vs 코드", NARROWEST_HEAD, 'r').contains(r"\\vs\\"));
    }
}
