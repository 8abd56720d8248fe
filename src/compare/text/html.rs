//! The text of an HTML document or fragment, by a WHATWG tokenizer.

use std::borrow::Cow;
use std::convert::Infallible;

use html5gum::{Emitter, State, Tokenizer};

/// Decodes entities, drops scripts and styles, and puts a space for each tag and comment.
pub(super) fn strip(html: &str) -> Cow<'_, str> {
    if memchr::memchr2(b'<', b'&', html.as_bytes()).is_none() {
        return html.into();
    }
    // A browser would take `x<y` for a tag that never closes, and lose the rest of the text.
    let (closed, tail) = html.split_at(html.rfind('>').map_or(0, |at| at + 1));
    let html: Cow<str> = if tail.contains('<') {
        (closed.to_owned() + &tail.replace('<', "&lt;")).into()
    } else {
        html.into()
    };
    let mut text = Vec::with_capacity(html.len());
    let emitter = TextEmitter { text: &mut text, tag: Vec::new(), opens: false, hidden_by: None };
    let Ok(()) = Tokenizer::new_with_emitter(&*html, emitter).finish();
    String::from_utf8_lossy(&text).into_owned().into()
}

struct TextEmitter<'a> {
    text: &'a mut Vec<u8>,
    /// The name of the tag being read, and whether it opens an element.
    tag: Vec<u8>,
    opens: bool,
    /// The open element whose content is not text.
    hidden_by: Option<&'static [u8]>,
}

impl Emitter for TextEmitter<'_> {
    type Token = Infallible;

    fn emit_string(&mut self, text: &[u8]) {
        if self.hidden_by.is_none() {
            self.text.extend_from_slice(text);
        }
    }

    fn init_start_tag(&mut self) {
        self.tag.clear();
        self.opens = true;
    }

    fn init_end_tag(&mut self) {
        self.tag.clear();
        self.opens = false;
    }

    fn push_tag_name(&mut self, name: &[u8]) {
        self.tag.extend_from_slice(name);
    }

    fn set_self_closing(&mut self) {
        self.opens = false;
    }

    fn emit_current_tag(&mut self) -> Option<State> {
        self.text.push(b' ');
        let hidden = [(&b"script"[..], State::ScriptData), (b"style", State::RawText)];
        let (name, state) = hidden.into_iter().find(|(name, _)| self.opens && self.tag == *name).unzip();
        self.hidden_by = name;
        state
    }

    fn current_is_appropriate_end_tag_token(&mut self) -> bool {
        self.hidden_by == Some(&self.tag)
    }

    fn emit_current_comment(&mut self) {
        self.text.push(b' ');
    }

    fn emit_current_doctype(&mut self) {
        self.text.push(b' ');
    }

    fn should_emit_errors(&mut self) -> bool {
        false
    }

    fn pop_token(&mut self) -> Option<Infallible> {
        None
    }

    // Nothing else is text.
    fn emit_eof(&mut self) {}
    fn emit_error(&mut self, _: html5gum::Error) {}
    fn init_attribute(&mut self) {}
    fn init_comment(&mut self) {}
    fn init_doctype(&mut self) {}
    fn push_attribute_name(&mut self, _: &[u8]) {}
    fn push_attribute_value(&mut self, _: &[u8]) {}
    fn push_comment(&mut self, _: &[u8]) {}
    fn push_doctype_name(&mut self, _: &[u8]) {}
    fn push_doctype_public_identifier(&mut self, _: &[u8]) {}
    fn push_doctype_system_identifier(&mut self, _: &[u8]) {}
    fn set_doctype_public_identifier(&mut self, _: &[u8]) {}
    fn set_doctype_system_identifier(&mut self, _: &[u8]) {}
    fn set_force_quirks(&mut self) {}
    fn set_last_start_tag(&mut self, _: Option<&[u8]>) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_is_left() {
        for (html, text) in [
            ("<p>one</p><p>two<br/>three</p>", "one two three"),
            ("caf&eacute; &amp; &#x4e2d;&#25991; &lt;b&gt; AT&T &copy 2020", "café & 中文 <b> AT&T © 2020"),
            ("a<script>if (1 < 2) write('</p>x')</script>b<STYLE>p > q {}</Style >c", "a b c"),
            ("<script src='x.js'/>kept", "kept"),
            ("before<script>never closed", "before"),
            ("<!DOCTYPE html>a<!-- <b>not</b> -->b", "a b"),
            ("<a title='x > y' href=z>link</a>", "link"),
            ("<noscript><p>plain</p></noscript>", "plain"),
            ("a < b and b > c, 1<2", "a < b and b > c, 1<2"),
            ("<i>if</i> x<y then &alpha;", "if x<y then α"),
            ("&#0;&#xD800;&#x110000;", "\u{fffd}\u{fffd}\u{fffd}"),
        ] {
            assert_eq!(strip(html).split_whitespace().collect::<Vec<_>>().join(" "), text, "{html}");
        }
    }
}
