//! Gives the Windows programs their icon, their version information and the stack that other systems give.

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=assets/icon.ico");
    let target = |part: &str| std::env::var(format!("CARGO_CFG_TARGET_{part}")).unwrap_or_default();
    if target("OS") != "windows" {
        return Ok(());
    }
    let stack = if target("ENV") == "msvc" { "/STACK:" } else { "-Wl,--stack," };
    println!("cargo::rustc-link-arg-bins={stack}{}", 8 << 20);
    winresource::WindowsResource::new().set_icon("assets/icon.ico").set("LegalCopyright", "MIT or Apache-2.0").compile()
}
