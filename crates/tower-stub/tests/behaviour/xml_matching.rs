//! XML equality and XPath, in code and in mappings.

use crate::support::*;
use tower_stub::matcher::{Matcher, absent, exactly, xml, xpath, xpath_text};

const CAT: &str = "<cat id='7'><name>Zoë</name><toy>ball</toy><toy>a &amp; b</toy></cat>";

fn accepts(matcher: Matcher, body: impl Into<Body>) -> bool {
    answers(&with(Stub::all().body(matcher)), post("/", body))
}

#[test]
fn xml_is_compared_by_value() {
    for (body, is_equal) in [
        (
            "<cat id=\"7\">\n <toy>ball</toy><name> Zo&#235; </name><!-- c --><toy><![CDATA[a & b]]></toy></cat>",
            true,
        ),
        (
            "<p:cat xmlns:p='u' id='7'><p:name>Zoë</p:name><toy>ball</toy><toy>a &amp; b</toy></p:cat>",
            true,
        ),
        (&CAT.replace("'7'", "'8'"), false),
        (&CAT.replace("'7'", "'7' b=''"), false),
        (&CAT.replace("<toy>ball</toy>", ""), false),
        (&CAT.replace("<toy>ball</toy>", "").replace("</cat>", "<toy>ball</toy></cat>"), false),
        ("<cat", false),
    ] {
        assert_eq!(accepts(xml(CAT), body.to_owned()), is_equal, "{body}");
    }
    assert_eq!(
        ["<q:a xmlns:q='u'/>", "<a xmlns='v'/>", "<a/>"]
            .map(|body| accepts(xml("<a xmlns='u'/>"), body)),
        [true, false, false]
    );
}

#[test]
fn xml_as_people_save_it_matches_alike() {
    let declared = |encoding| format!("<?xml version='1.0' encoding='{encoding}'?>\r\n{CAT}\r\n");
    let forms: [Vec<u8>; 4] = [
        format!("\u{feff}{}", declared("UTF-8")).into(),
        utf16(&format!("\u{feff}{}", declared("UTF-16")), u16::to_le_bytes),
        utf16(&declared("UTF-16"), u16::to_be_bytes),
        declared("ISO-8859-1").chars().map(|c| c as u8).collect(),
    ];
    for form in forms {
        assert!(
            accepts(xml(CAT), form.clone())
                && accepts(xml(&form), CAT)
                && accepts(xpath_text("//name", "Zoë"), form)
        );
    }
}

#[test]
fn an_xpath_finds_nodes_in_any_namespace() {
    let body = "<s:Envelope xmlns:s='urn:soap'><s:Body><Get xmlns='urn:cats' n='2'><id>7</id><id>8</id></Get></s:Body></s:Envelope>";
    for (matcher, passes) in [
        (xpath("/Envelope/Body/Get[@n = 2]"), true),
        (xpath("//*[namespace-uri() = 'urn:soap' and name() = 's:Body']"), true),
        (xpath("count(//id) = 3"), false),
        (xpath("//other"), false),
        (xpath_text("//id", exactly([7, 8])), true),
        (xpath_text("//other", absent()), true),
    ] {
        assert_eq!(accepts(matcher.clone(), body), passes, "{matcher:?}");
    }
    assert_has(panic_text(|| xpath("//s:Body")), &["prefix \"s\""]);
    assert_has(panic_text(|| xpath("/[")), &["invalid XPath"]);
    let nested = |depth| "a".to_owned() + &"[a".repeat(depth) + &"]".repeat(depth);
    assert!(accepts(xpath(&nested(16)), "<a>".repeat(128) + &"</a>".repeat(128)));
    assert_has(panic_text(|| xpath(&nested(17))), &["over 16 deep"]);
    assert_has(panic_text(|| xml("<a>")), &["not XML"]);
}

#[tokio::test]
async fn a_miss_names_the_place_and_hides_a_secret() {
    let stubs = with(Stub::all().body(xml("<a><b i='1'/><password>made-up-one</password></a>")));
    let miss = async |body| send(&stubs, post("/", body)).await.unwrap_err().to_string();
    assert_has(miss("<a><b i='2'/></a>").await, &["/a/b/@i", "\"1\"", "\"2\""]);
    let report = miss("<a><b i='1'/><password>made-up-two</password></a>").await;
    assert!(report.contains("/a/password") && !report.contains("made-up"), "{report}");
}

#[tokio::test]
async fn nothing_is_fetched_and_expansion_and_nesting_are_bounded() {
    let files = folder(&[("entity", b"x")]);
    let external = format!(
        "<!DOCTYPE a [<!ENTITY e SYSTEM 'file://{}/entity'>]><a>&e;</a>",
        files.path().display()
    );
    assert!(!accepts(xml("<a>x</a>"), external));
    assert!(accepts(xml("<a>x</a>"), "<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>"));

    let doubling: String =
        (1..30).map(|n| format!("<!ENTITY e{n} '&e{0};&e{0};'>", n - 1)).collect();
    for body in [
        format!("<!DOCTYPE a [<!ENTITY e0 'x'>{doubling}]><a>&e29;</a>"),
        format!(
            "<!DOCTYPE a [<!ENTITY e '{}'>]><a>{}</a>",
            "x".repeat(100_000),
            "&e;".repeat(100_000)
        ),
        "<a>".repeat(10_000) + &"</a>".repeat(10_000),
    ] {
        let stubs = with(Stub::all());
        stubs.add(Stub::all().body(xpath("/a")));
        assert_has(
            send(&stubs, post("/", body)).await.unwrap_err(),
            &["cannot tell", "this XML is not read"],
        );
    }
}

#[cfg(feature = "wiremock")]
#[test]
fn mappings_have_placeholders_namespaces_and_nested_matchers() {
    let loose = "<a i='${xmlunit.isNumber}'><b>${xmlunit.ignore}</b><c>${xmlunit.matchesRegex(^[a-z]+$)}</c></a>";
    for (pattern, accepted, refused) in [
        (
            json!({"equalToXml": loose, "enablePlaceholders": true}),
            "<a i='1'><b><x/></b><c>z</c></a>",
            "<a i='x'><b/><c>z</c></a>",
        ),
        (
            json!({"equalToXml": "<a><b>1</b><b>2</b></a>", "ignoreOrderOfSameNode": true}),
            "<a><b>2</b><b>1</b></a>",
            "<a><b>1</b><b>1</b></a>",
        ),
        (
            json!({"equalToXml": "<a i='1'>x</a>", "exemptedComparisons": ["ATTR_VALUE"]}),
            "<a i='2'>x</a>",
            "<a i='1'>y</a>",
        ),
        (json!({"equalToXml": "<a/>", "namespaceAwareness": "STRICT"}), "<a/>", "<a xmlns='u'/>"),
        (
            json!({"matchesXPath": "/a/p:b", "xPathNamespaces": {"p": "u"}}),
            "<a><b xmlns='u'/></a>",
            "<a><b/></a>",
        ),
        (
            json!({"matchesXPath": {"expression": "//b/@i", "equalTo": "1"}}),
            "<a><b i='2'/><b i='1'/></a>",
            "<b i='2'/>",
        ),
        (
            json!({"matchesXPath": {"expression": "//b", "equalToXml": "<b>x</b>"}}),
            "<a><b>x</b></a>",
            "<a><b>y</b></a>",
        ),
    ] {
        let stubs = loaded(json!({"request": {"bodyPatterns": [pattern]}}));
        assert_eq!(
            [accepted, refused].map(|body| answers(&stubs, post("/", body))),
            [true, false],
            "{pattern}"
        );
    }
}
