//! `kinetina explore`: its server, and its page in a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::common::{Sandbox, has_program};
use crate::page::video;

struct Server {
    process: Child,
    host: String,
}

impl Server {
    fn start(sandbox: &Sandbox, arguments: &[&str]) -> Self {
        let mut command = sandbox.command();
        let mut process = command
            .arg("explore")
            .args(arguments)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.take().unwrap())
            .read_line(&mut line)
            .unwrap();
        assert!(line.starts_with("http://127.0.0.1:"), "{line}");
        Self {
            process,
            host: line["http://".len()..].trim().trim_end_matches('/').into(),
        }
    }

    fn send(&self, head: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), String::new());
        write!(stream, "{head}\r\nConnection: close\r\n\r\n").unwrap();
        stream.read_to_string(&mut answer).unwrap();
        (
            answer[9..12].parse().unwrap(),
            answer.split_once("\r\n\r\n").unwrap().1.into(),
        )
    }

    fn get(&self, path: &str) -> (u16, String) {
        self.send(&format!("GET {path} HTTP/1.1\r\nHost: {}", self.host))
    }

    fn json(&self, path: &str) -> Value {
        let (status, body) = self.get(path);
        assert_eq!(status, 200, "{path}: {body}");
        serde_json::from_str(&body).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[test]
fn the_server_answers_its_own_page_alone_and_takes_only_numbers_and_listed_names() {
    let sandbox = Sandbox::new();
    sandbox.write("secret.toml", "");
    let server = Server::start(&sandbox, &[]);
    let own = format!("GET /design HTTP/1.1\r\nHost: {}", server.host);
    assert_eq!(
        server
            .send(&format!("{own}\r\nOrigin: http://{}", server.host))
            .0,
        200
    );
    for header in [
        "Origin: http://other.example",
        "Origin: null",
        "Sec-Fetch-Site: cross-site",
        "Host: other.example",
    ] {
        assert!(
            matches!(server.send(&format!("{own}\r\n{header}")).0, 400 | 403),
            "{header}"
        );
    }
    assert_eq!(
        server.send(&own.replace("127.0.0.1", "other.example")).0,
        403
    );
    assert_eq!(server.send(&own.replace("GET", "POST")).0, 405);
    let long = format!("/design?dv={}", "1".repeat(600));
    let refused = [
        ("/secret.toml", 404),
        ("/../secret.toml", 404),
        ("/design?process.kit=secret.toml", 400),
        ("/spec.toml?dv=1%0Amodel=2", 400),
        ("/flow?scene=secret.toml", 400),
        ("/flow?speed=1e9", 400),
        ("/flow?v0=nan", 400),
        (&long, 414),
    ];
    for (path, status) in refused {
        assert_eq!(server.get(path).0, status, "{path}");
    }
    assert_eq!(server.get("/components?x=1e30&y=-4&frame=999").0, 200);
    sandbox
        .run(&format!(
            "explore --port {}",
            server.host.split(':').nth(1).unwrap()
        ))
        .exits(2)
        .says("cannot listen");
}

#[test]
fn every_choice_gives_a_film_and_the_downloads_are_the_programs() {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", video(5, 1.0));
    for (start, banks) in [
        ("chip", &["5", "9"][..]),
        ("silicon", &["9"]),
        ("line", &["3"]),
    ] {
        let server = Server::start(&sandbox, &[start, "clip.y4m"]);
        for (bank, readout, components) in banks
            .iter()
            .flat_map(|bank| {
                ["published", "null"]
                    .map(|readout| ["ideal", "built"].map(|it| (bank, readout, it)))
            })
            .flatten()
        {
            let query = format!("bank={bank}&readout={readout}&components={components}&v0=2.5");
            let label = &server.json(&format!("/design?{query}"))["design"]["components"];
            assert_eq!(
                label == "ideal components",
                components == "ideal",
                "{start} {query}"
            );
            assert_eq!(
                server.json(&format!("/flow?{query}"))["frames"]
                    .as_array()
                    .unwrap()
                    .len(),
                4
            );
        }
    }
    let server = Server::start(&sandbox, &["five", "--set", "array.size=[4,4]"]);
    sandbox.write("five.toml", server.get("/spec.toml?dv=4&bank=9").1);
    assert_eq!(
        sandbox.json("design five.toml"),
        sandbox.json("design builtin:nine --set array.size=[4,4] --set filter.dv=4")
    );
    sandbox.json("netlist five.toml -o bank.cir");
    assert!(server.get("/bank.cir?dv=4&bank=9").1 == sandbox.read("bank.cir"));
}

#[test]
fn the_components_lie_on_a_circle_for_a_dot_and_on_a_line_for_a_contour() {
    let sandbox = Sandbox::new();
    for start in ["nine", "chip"] {
        let server = Server::start(&sandbox, &[start]);
        // The scenes move at a pixel a frame, 0.4 radians from +x.
        for (scene, law, word) in [
            ("dot", f64::cos as fn(f64) -> f64, "circle"),
            ("contour", |it| 1.0 / it.cos(), "line"),
        ] {
            let view = server.json(&format!("/components?scene={scene}&frame=10"));
            let components: Vec<[f64; 2]> =
                serde_json::from_value(view["components"].clone()).unwrap();
            assert!(
                view["caption"].as_str().unwrap().contains(word) && components.len() == 4,
                "{start} {scene}"
            );
            // The fourth pair of filters is nearly along the contour.
            for [degrees, length] in &components[..3] {
                let expected = law(degrees.to_radians() - 0.4);
                assert!(
                    (length / expected - 1.0).abs() < 0.3,
                    "{start} {scene}: {components:?}"
                );
            }
        }
    }
}

#[test]
fn the_page_follows_the_newest_slider_by_keyboard_and_keeps_its_state_over_a_reload() {
    if !has_program("chromium") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("<mark>.toml", "filter = { dbx = 0.15, dv = 3, v0 = 3 }\n");
    let (server, mut browser) = (
        Server::start(&sandbox, &["<mark>.toml"]),
        Browser::open(&sandbox),
    );
    let shows = |query: &str| {
        let values = &server.json(&format!("/design?{query}"))["design"]["values"];
        format!(
            "$('values').rows[1].innerText.split('\\t').join() == {}.join()",
            values[1]
        )
    };
    browser.call(
        "Page.navigate",
        json!({ "url": format!("http://{}/", server.host) }),
    );
    browser.wait_for(&shows(""));
    browser.wait_for("$('name').textContent == '<mark>' && !document.querySelector('mark')");
    browser.wait_for("$('frame').value > 2 && $('charts').firstChild.naturalWidth > 0");

    browser.press("Tab", 9);
    (0..3).for_each(|_| browser.press("ArrowRight", 39));
    browser.wait_for(&shows("dbx=0.165"));
    let set = |id: &str, value: &str| {
        format!(
            "$('{id}').value = {value}; $('{id}').dispatchEvent(new Event('input', {{ bubbles: true }}));"
        )
    };
    let dragged = set("dv", "at");
    browser.evaluate(&format!("(async () => {{ for (let at = 30; at >= 5; at--) {{ {dragged} await new Promise((go) => setTimeout(go, 7)); }} }})()"));
    browser.wait_for(&shows("dbx=0.165&dv=5"));

    browser.evaluate("$('film').focus()");
    browser.press("ArrowLeft", 37);
    browser.wait_for("location.search.includes('x=47') && $('pixel').naturalWidth > 0 && $('play').textContent == 'Play'");
    let [x, y]: [f64; 2] = serde_json::from_value(browser.evaluate("const at = new DOMPoint(10.5, 20.5).matrixTransform($('film').getScreenCTM()); [at.x, at.y]")).unwrap();
    for kind in ["mousePressed", "mouseReleased"] {
        browser.call(
            "Input.dispatchMouseEvent",
            json!({ "type": kind, "x": x, "y": y, "button": "left", "clickCount": 1 }),
        );
    }
    browser.wait_for("location.search.includes('x=10&y=20')");
    browser.evaluate("window.isOld = true");
    browser.call("Page.reload", json!({}));
    browser.wait_for(&format!(
        "!window.isOld && {} && $('dv').value == 5",
        shows("dbx=0.165&dv=5")
    ));

    browser.evaluate(&set("dbx-typed", "0.9"));
    browser
        .wait_for("$('error').textContent.includes('filter.dbx') && $('design').matches('.stale')");
    browser.evaluate(&set("dbx", "0.2"));
    browser.wait_for(&format!(
        "!$('error').textContent && {}",
        shows("dbx=0.2&dv=5")
    ));

    browser.call(
        "Emulation.setDeviceMetricsOverride",
        json!({ "width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": true }),
    );
    browser.wait_for("innerWidth == 360 && document.documentElement.scrollWidth <= 360");
    browser.wait_for("performance.getEntriesByType('resource').every((it) => it.name.startsWith(location.origin))");
}
