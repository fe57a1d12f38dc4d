//! The names that `--effects` takes.

use std::str::FromStr;

use framefuse_passes::Settings;

/// A name, and how it switches its effect on.
pub type Effect = (&'static str, fn(&mut Settings));

/// Everything beyond the five passes.
pub const EFFECTS: &[Effect] = &[
    ("shadows", |settings| settings.shadows = Some(Default::default())),
    ("light-culling", |settings| settings.light_culling = true),
    ("ssao", |settings| settings.ssao = Some(Default::default())),
    ("taa", |settings| settings.taa = Some(Default::default())),
    ("bloom", |settings| settings.bloom = Some(Default::default())),
];

/// The renderer's settings, with the chosen effects on.
#[derive(Clone, Copy, Debug)]
pub struct Effects(pub Settings);

impl FromStr for Effects {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        choose(list, EFFECTS).map(Self)
    }
}

fn choose(list: &str, effects: &[Effect]) -> Result<Settings, String> {
    let mut settings = Settings::default();
    for word in list.split(',').map(str::trim) {
        let names = || ["none", "all"].into_iter().chain(effects.iter().map(|(name, _)| *name));
        if !names().any(|name| name == word) {
            let names = names().collect::<Vec<_>>().join(", ");
            return Err(format!("there is no effect \"{word}\"; the choices are {names}"));
        }
        let chosen = effects.iter().filter(|(name, _)| word == "all" || word == *name);
        chosen.for_each(|(_, switch_on)| switch_on(&mut settings));
    }
    Ok(settings)
}

#[cfg(test)]
mod tests {
    use framefuse_passes::ToneCurve;

    use super::*;

    #[test]
    fn all_is_every_effect_of_the_renderer() {
        assert_eq!(choose("all", EFFECTS), Ok(Settings::all_effects()));
    }

    #[test]
    fn a_list_switches_on_what_it_names() {
        let effects: [Effect; 2] = [
            ("culled", |settings| settings.light_culling = true),
            ("hard", |settings| settings.tone_mapping.curve = ToneCurve::Clamp),
        ];
        let chosen = |list| {
            let Settings { light_culling, tone_mapping, .. } = choose(list, &effects)?;
            Ok::<_, String>((light_culling, tone_mapping.curve == ToneCurve::Clamp))
        };
        assert_eq!(chosen("none"), Ok((false, false)));
        assert_eq!(chosen("hard"), Ok((false, true)));
        assert_eq!(chosen("hard, culled"), Ok((true, true)));
        assert_eq!(chosen("all"), Ok((true, true)));
        assert!(chosen("hard,soft").unwrap_err().ends_with("none, all, culled, hard"));
    }
}
