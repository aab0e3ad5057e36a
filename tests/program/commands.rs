//! What scripts rely on: output, messages and exit status.

use std::process::Command;

use super::Desk;

const ESTIMATE: &str = "estimate town/study.toml --model bscnl --json";

#[test]
fn the_numbers_are_the_same_on_any_number_of_threads() {
    let desk = Desk::with_sample();
    for line in [
        ESTIMATE,
        "suggest town/study.toml --model bscnl --nests 2 --json",
        "estimate town/study.toml --model flows_later --json",
    ] {
        let on = |threads: &str| desk.command(line).env("RAYON_NUM_THREADS", threads).output().unwrap().stdout;
        assert!(on("1") == on("7") && on("3") == desk.output(line).as_bytes(), "{line}");
    }
}

#[test]
fn a_parameter_has_the_promised_fields() {
    let json: serde_json::Value = serde_json::from_str(&Desk::with_sample().output(ESTIMATE)).unwrap();
    let (model, mu) = (&json["models"]["bscnl"], &json["models"]["bscnl"]["parameters"]["mu.Centre"]);
    assert!(model["converged"] == true && model["observations"] == 15000.0 && model["warnings"].is_array());
    assert!(
        ["estimate", "se", "robust_se"].iter().all(|field| mu[field].as_f64().unwrap() > 0.0)
            && mu["at_bound"] == false
    );
}

#[test]
fn bad_input_ends_in_1_and_wrong_usage_in_2() {
    let desk = Desk::with_sample();
    desk.ending_in(2, "estimate");
    desk.refuses("estimate town/study.toml --model bscn", &["bscnl"]);
    desk.edit("town/households.csv", |text| text.replacen("\n2,", "\n2,99", 1));
    desk.refuses(ESTIMATE, &["households.csv", "row 3", "99"]);
    std::fs::remove_file(desk.path("town/zones.prj")).unwrap();
    desk.refuses("borders town/zones.shp --id zone", &["zones.shp", "--crs"]);
}

#[test]
fn a_newer_format_and_sizes_past_the_limits_are_refused() {
    let deep = format!("{}price{}", "(".repeat(100_000), ")".repeat(100_000));
    let edits = [
        ("format = 1", "format = 2\nnovelty = true".to_owned(), "newer"),
        ("kind = \"scnl\"", "kind = \"scnl\"\nrandom.price = \"normal\"\ndraws = 2000000000".to_owned(), "50000"),
        ("price = \"price\"", format!("price = \"{deep}\""), "200"),
    ];
    for (old, new, word) in edits {
        let desk = Desk::with_sample();
        desk.edit("town/study.toml", |text| text.replacen(old, &new, 1));
        desk.refuses(ESTIMATE, &[word]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_display_it_points_to_the_command_line() {
    Desk::new().refuses("", &["no display", "--help"]);
}

#[test]
fn users_text_stays_text_in_exports() {
    let desk = Desk::with_sample();
    desk.edit("town/zones.geojson", |text| text.replace("Market", "=1+1<script>&Ñ東京"));
    desk.edit("town/study.toml", |text| text.replace("zones.shp", "zones.geojson").replace("Sample city", "<script>"));
    for name in ["map.svg", "map.csv"] {
        desk.output(&format!("map town/study.toml --show attribute --attribute price --title <script> --out {name}"));
    }
    desk.output("report town/study.toml --model bscnl --out report.html");
    assert!(desk.read("map.csv").contains("'=1+1<script>&Ñ東京"));
    for page in ["map.svg", "report.html"].map(|name| desk.read(name)) {
        assert!(!page.contains("<script") && page.contains("&lt;script&gt;"));
    }
}

fn ogrinfo(desk: &Desk, name: &str, options: &[&str]) -> String {
    let read = Command::new("ogrinfo").arg("-ro").args(options).arg(desk.path(name)).output().unwrap();
    assert!(read.status.success() && read.stderr.is_empty(), "{read:?}");
    String::from_utf8_lossy(&read.stdout).into_owned()
}

#[test]
#[ignore = "needs GDAL's ogrinfo"]
fn gdal_reads_lines_and_measures_them_as_we_do() {
    let desk = Desk::with_sample();
    for (show, column, metres) in [("borders", "Shared border, m", 1.0), ("distances", "Distance, km", 1000.0)] {
        desk.output(&format!("map town/study.toml --show {show} --out lines.geojson"));
        let query = format!("SELECT max(abs(ST_Length(geometry, 1) / \"{column}\" / {metres} - 1)) AS miss FROM lines");
        let text = ogrinfo(&desk, "lines.geojson", &["-q", "-dialect", "SQLite", "-sql", &query]);
        let miss: f64 = text.rsplit_once("= ").unwrap().1.trim().parse().unwrap();
        assert!(miss < 1e-3, "{show}: {miss}");
    }
    desk.output("map town/study.toml --model flows_earlier --show flows --out flows.csv");
    let table = desk.read("flows.csv");
    let largest = format!("Workers (Real) = {}", table.lines().nth(1).unwrap().rsplit(',').next().unwrap());
    for name in ["flows.gpkg", "flows.geojson", "flows.shp"] {
        desk.output(&format!("map town/study.toml --model flows_earlier --show flows --out {name}"));
        let text = ogrinfo(&desk, name, &["-al", "-geom=summary"]);
        let count = format!("Feature Count: {}", table.lines().count() - 1);
        assert!([&count, &largest, "LINESTRING : 2 points"].iter().all(|words| text.contains(words)), "{text}");
    }
    desk.refuses("map town/study.toml --model mnl --show correlation --out none.shp", &["no lines"]);
}

#[test]
#[ignore = "needs GDAL's ogrinfo"]
fn gdal_reads_every_export() {
    let desk = Desk::with_sample();
    let printed = desk.output("elasticity town/study.toml --model bscnl --term price");
    let first = &printed.lines().nth(1).unwrap().split_once(',').unwrap().1[..8];
    for name in ["out.gpkg", "out.geojson", "out.shp", "out.xlsx"] {
        desk.output(&format!(
            "map town/study.toml --model bscnl --show elasticity --term price --intervals --out {name}"
        ));
        let (text, is_layer) = (ogrinfo(&desk, name, &["-al", "-geom=summary"]), !name.ends_with("xlsx"));
        assert!(["Feature Count: 26", "= 01\n", first].iter().all(|words| text.contains(words)), "{text}");
        assert!(!is_layer || text.contains("WGS 84") && text.contains("POLYGON"), "{text}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_past_the_memory_limit_is_refused() {
    let desk = Desk::new();
    let points: String = (0..6400).map(|zone| format!("{zone},{},{}\n", zone % 80 * 500, zone / 80 * 500)).collect();
    let flows: String = (0..6400).map(|zone| format!("{zone},{},5\n", (zone + 1) % 6400)).collect();
    let study = "format = 1\nzones = { file = 'zones.csv', id = 'id', x = 'x', y = 'y', crs = 'metres' }
        matrices.m = { file = 'flows.csv', from = 'a', to = 'b', value = 'n', missing = 0 }
        utilities.u.far = 'distance(home, work)'
        models.crossed = { kind = 'flow-cnl', utility = 'u', flows = 'm' }";
    for (name, text) in [
        ("zones.csv", format!("id,x,y\n{points}")),
        ("flows.csv", format!("a,b,n\n{flows}")),
        ("study.toml", study.into()),
    ] {
        std::fs::write(desk.path(name), text).unwrap();
    }
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "ulimit -v 1000000 && exec \"$0\" estimate study.toml", env!("CARGO_BIN_EXE_zonechoice")]);
    let output = limited.current_dir(&desk.0).env("RAYON_NUM_THREADS", "2").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && message.contains("GB of memory"), "{message}");
}
