//! The ways to solve a model, and their names.

use std::fmt;
use std::str::FromStr;

use knotq_markov::Settings;

use crate::{Result, refusal};

/// A way to solve a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The fastest that applies. For the long run of a ring whose chain would take long, that is the
    /// fixed point.
    #[default]
    Auto,
    /// Sparse elimination that never subtracts.
    Direct,
    /// Accelerated Gauss–Seidel sweeps with a proven error bound, for chains of many dimensions.
    Iterative,
    /// The long run of a network in which nobody can be blocked or lost, from one factor for each node.
    ProductForm,
    /// The means at a queue with Poisson arrivals, by Pollaczek and Khinchine's formula or by Cobham's.
    Formula,
    /// The long run of a network with one unlimited queue, whose chain repeats itself from some length on.
    MatrixGeometric,
    /// A ring's marginal fixed point, which approximates the model.
    FixedPoint,
    /// The ring paper's quadratic as printed, with its slip.
    Published,
    /// Estimates from runs, to a precision. It builds no chain, so it suits a model of any size.
    Simulation,
}

impl Method {
    const NAMED: [(Self, &str); 9] = [
        (Self::Auto, "auto"),
        (Self::Direct, "direct"),
        (Self::Iterative, "iterative"),
        (Self::ProductForm, "product-form"),
        (Self::Formula, "formula"),
        (Self::MatrixGeometric, "matrix-geometric"),
        (Self::FixedPoint, "fixed-point"),
        (Self::Published, "published"),
        (Self::Simulation, "simulation"),
    ];

    /// The settings with which this method solves a chain, if it solves chains.
    pub(crate) fn for_chain(self, settings: &Settings, kind: &str) -> Result<Settings> {
        let method = match self {
            Self::Auto => knotq_markov::Method::Auto,
            Self::Direct => knotq_markov::Method::Direct,
            Self::Iterative => knotq_markov::Method::Iterative,
            Self::ProductForm
            | Self::Formula
            | Self::MatrixGeometric
            | Self::FixedPoint
            | Self::Published
            | Self::Simulation => {
                return Err(refusal(
                    format!("the method {self} does not apply to a {kind}"),
                    "use auto, direct or iterative",
                ));
            }
        };
        Ok(settings.clone().method(method))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = Self::NAMED.iter().find(|(method, _)| method == self);
        f.write_str(named.map_or("", |(_, name)| name))
    }
}

impl FromStr for Method {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let named =
            Self::NAMED.iter().find(|(_, name)| name.eq_ignore_ascii_case(&text.replace('_', "-")));
        let advice = || knotq_model::suggest(text, Self::NAMED.map(|(_, name)| name));
        named
            .map(|&(method, _)| method)
            .ok_or_else(|| format!("unknown method `{text}`: {}", advice()))
    }
}
