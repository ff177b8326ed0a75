//! Keeps text as text in HTML, XML and SVG.

/// For content, and for an attribute in double quotes.
pub fn escape(text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    // XML has no way to write these two.
    escaped.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
