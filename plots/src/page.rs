//! A web page in one file, with nothing to fetch and no script.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use overlaysim_traces::digest;

use crate::picture::Picture;

const STYLE: &str = include_str!("page.css");
const DOCTYPE: &str = "<!DOCTYPE html>\n";

/// A self-contained HTML page, built from top to bottom. Every text is shown as it is given.
#[derive(Debug, Clone)]
pub struct Page {
    title: String,
    body: String,
}

fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('"', "&quot;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escaped(text))
}

fn table_row<T: AsRef<str>>(tag: &str, cells: &[T]) -> String {
    let cells = cells.iter().map(|cell| element(tag, cell.as_ref()));
    format!("<tr>{}</tr>\n", cells.collect::<String>())
}

/// A page begins with its own digest, so that it is known even when the record of the figures has
/// been removed with their folder.
fn sealed(document: &str) -> String {
    let digest = digest(document.as_bytes());
    format!("{DOCTYPE}<!-- overlaysim {digest} -->\n{document}")
}

/// Whether `html` is a page as this program wrote it.
pub(crate) fn is_unchanged(html: &str) -> bool {
    let document = html.splitn(3, '\n').nth(2);
    document.is_some_and(|document| sealed(document) == html)
}

impl Page {
    /// A page headed by `title`.
    pub fn new(title: &str) -> Self {
        Self {
            title: element("title", title),
            body: element("h1", title),
        }
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.add(&element("h2", text))
    }

    /// Starts a part of a section.
    pub fn subheading(&mut self, text: &str) -> &mut Self {
        self.add(&element("h3", text))
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.add(&element("p", text))
    }

    /// Adds text whose lines and spacing are kept.
    pub fn listing(&mut self, text: &str) -> &mut Self {
        self.add(&element("pre", text))
    }

    /// Adds a table. A row of one cell heads a section of it.
    pub fn table<T: AsRef<str>>(&mut self, header: &[T], rows: &[Vec<String>]) -> &mut Self {
        let head = table_row("th", header);
        let row = |cells: &Vec<String>| match &cells[..] {
            [heading] if header.len() > 1 => {
                format!(
                    "<tr><th colspan=\"{}\">{}</th></tr>\n",
                    header.len(),
                    escaped(heading)
                )
            }
            cells => table_row("td", cells),
        };
        let rows: String = rows.iter().map(row).collect();
        self.add(&format!(
            "<div class=\"table\"><table>\n<thead>{head}</thead>\n<tbody>{rows}</tbody></table></div>\n"
        ))
    }

    /// Adds a picture. Those that are one column wide stand side by side.
    pub fn figure(&mut self, picture: &Picture, caption: &str) -> &mut Self {
        let (columns, image) = (picture.size.columns(), STANDARD.encode(picture.svg()));
        let caption = escaped(caption);
        self.add(&format!(
            "<figure class=\"columns-{columns}\">\
             <img alt=\"{caption}\" src=\"data:image/svg+xml;base64,{image}\">\
             <figcaption>{caption}</figcaption></figure>\n"
        ))
    }

    /// The text of its file.
    pub(crate) fn html(&self) -> String {
        let Self { title, body } = self;
        sealed(&format!(
            "<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
             {title}<style>\n{STYLE}</style>\n</head>\n<body>\n{body}</body>\n</html>\n"
        ))
    }

    fn add(&mut self, html: &str) -> &mut Self {
        self.body += html;
        self
    }
}
