//! An HTML page whose methods take plain text, so that nobody's text can become markup.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::Warning;
use crate::plot::Chart;

/// Nothing in the page may run, or load from elsewhere.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\n' | '\t' => escaped.push(character),
            _ if character.is_control() => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// A cell of a table.
pub(super) enum Cell {
    Text(String),
    /// Pass or fail, in colour.
    Mark(bool),
}

impl<T: Into<String>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self::Text(text.into())
    }
}

/// A PNG with the words for a reader who cannot see it, and those to print under it.
pub(super) struct Figure {
    png: Vec<u8>,
    description: String,
    caption: String,
}

impl Figure {
    pub(super) fn new(png: Vec<u8>, description: &str, caption: impl Into<String>) -> Self {
        Self {
            png,
            description: description.into(),
            caption: caption.into(),
        }
    }

    pub(super) fn of(chart: &Chart, caption: impl Into<String>) -> Self {
        Self::new(chart.png(), chart.title(), caption)
    }
}

/// How many figures share a row.
#[derive(Clone, Copy)]
pub(super) enum Layout {
    Whole,
    Pair,
    Tiles,
}

#[derive(Default)]
pub(super) struct Page {
    /// What stands before the list of sections.
    opening: String,
    body: String,
    sections: Vec<&'static str>,
}

impl Page {
    pub(super) fn section(&mut self, title: &'static str) {
        if self.sections.is_empty() {
            self.opening = std::mem::take(&mut self.body);
        }
        self.sections.push(title);
        self.element("h2", &format!(" id=\"{}\"", anchor(title)), title);
    }

    pub(super) fn heading(&mut self, text: &str) {
        self.element("h3", "", text);
    }

    pub(super) fn paragraph(&mut self, text: impl AsRef<str>) {
        self.element("p", "", text.as_ref());
    }

    pub(super) fn note(&mut self, text: impl AsRef<str>) {
        self.element("p", " class=\"faint\"", text.as_ref());
    }

    pub(super) fn code(&mut self, id: &'static str, text: &str) {
        self.element("pre", &format!(" id=\"{id}\""), text);
    }

    /// `pass` is none if nothing failed, but something was not judged.
    pub(super) fn verdict(&mut self, pass: Option<bool>, headline: &str, rows: Vec<Vec<Cell>>) {
        let class = pass.map_or("open", |pass| if pass { "pass" } else { "fail" });
        self.body += &format!("<div class=\"verdict {class}\">\n");
        self.paragraph(headline);
        self.table(&[], rows);
        self.body += "</div>\n";
    }

    pub(super) fn warning(&mut self, warning: &Warning) {
        let [message, remedy] = [&warning.message, &warning.remedy].map(|text| escape(text));
        self.body += &format!(
            "<p class=\"warning\"><b>Warning:</b> {message}<span>Remedy: {remedy}</span></p>\n"
        );
    }

    /// Boxes joined by arrows, each with a name and a line about it.
    pub(super) fn path(&mut self, steps: &[(&str, String)]) {
        self.body += "<ol class=\"path\">\n";
        for (name, detail) in steps {
            self.body += &format!("<li><b>{}</b>{}</li>\n", escape(name), escape(detail));
        }
        self.body += "</ol>\n";
    }

    pub(super) fn table(&mut self, headings: &[&str], rows: impl IntoIterator<Item = Vec<Cell>>) {
        self.body += "<div class=\"scroll\"><table>\n";
        if !headings.is_empty() {
            self.body += "<tr>";
            headings
                .iter()
                .for_each(|heading| self.element("th", "", heading));
            self.body += "</tr>\n";
        }
        for row in rows {
            self.body += "<tr>";
            for cell in row {
                match cell {
                    Cell::Text(text) => self.element("td", "", &text),
                    Cell::Mark(true) => self.element("td", " class=\"yes\"", "✓ pass"),
                    Cell::Mark(false) => self.element("td", " class=\"no\"", "✗ fail"),
                }
            }
            self.body += "</tr>\n";
        }
        self.body += "</table></div>\n";
    }

    pub(super) fn figures(&mut self, layout: Layout, figures: impl IntoIterator<Item = Figure>) {
        let class = match layout {
            Layout::Whole => "whole",
            Layout::Pair => "pair",
            Layout::Tiles => "tiles",
        };
        self.body += &format!("<div class=\"{class}\">\n");
        for figure in figures {
            let (description, png) = (
                escape(&figure.description),
                embedded("image/png", &figure.png),
            );
            self.body += &format!("<figure><img alt=\"{description}\" src=\"{png}\">");
            self.element("figcaption", "", &figure.caption);
            self.body += "</figure>\n";
        }
        self.body += "</div>\n";
    }

    pub(super) fn drawing(&mut self, drawing: &super::cell::Drawing, caption: &str) {
        self.body += &format!("<figure>{drawing}");
        self.element("figcaption", "", caption);
        self.body += "</figure>\n";
    }

    pub(super) fn finish(self, title: &str) -> String {
        let link = |title: &&str| format!("<a href=\"#{}\">{title}</a>", anchor(title));
        let links: String = self.sections.iter().map(link).collect();
        let (title, style) = (escape(title), include_str!("style.css"));
        let (opening, body) = (self.opening, self.body);
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
             <h1>{title}</h1>\n{opening}<nav>{links}</nav>\n{body}</body>\n</html>\n"
        )
    }

    fn element(&mut self, tag: &str, attributes: &str, text: &str) {
        self.body += &format!("<{tag}{attributes}>{}</{tag}>\n", escape(text));
    }
}

fn anchor(title: &str) -> String {
    title.to_lowercase().replace(' ', "-")
}

/// A picture as the address of an `<img>`, in which nothing can run.
pub(crate) fn embedded(media_type: &str, bytes: impl AsRef<[u8]>) -> String {
    format!("data:{media_type};base64,{}", STANDARD.encode(bytes))
}
