//! The macro that turns the list of styles into the types that stand for any of them.

/// Declares each style's module, [`super::AnyStyle`] and [`super::Formula`].
///
/// They are enums and not trait objects, since kernels must inline a formula into their vector code.
macro_rules! styles {
    ($($module:ident::$style:ident,)*) => {
        $(pub mod $module;)*

        /// One of the styles, with its parameters. It serialises as those.
        #[derive(Clone, Copy, Debug, serde::Serialize)]
        #[serde(untagged)]
        pub enum AnyStyle {
            $($style($module::$style),)*
        }

        /// The formula of one of the styles.
        #[derive(Clone, Copy, Debug)]
        pub enum Formula {
            $($style(<$module::$style as Style>::Formula),)*
        }

        /// Every style, for the reader of configs.
        pub const STYLES: &[style::Entry] = &[$(style::Entry {
            name: $module::$style::NAME,
            tables: $module::$style::TABLES,
            read: |keys| $module::$style::read(keys).map(AnyStyle::$style),
        },)*];

        $(impl From<$module::$style> for AnyStyle {
            fn from(style: $module::$style) -> Self {
                Self::$style(style)
            }
        })*

        /// Each method is that of [`Style`].
        impl AnyStyle {
            pub fn name(&self) -> &'static str {
                match self { $(Self::$style(_) => $module::$style::NAME,)* }
            }

            pub fn formula(&self) -> Formula {
                match self { $(Self::$style(style) => Formula::$style(style.formula()),)* }
            }

            pub fn scales(&self) -> Scales {
                match self { $(Self::$style(style) => style.scales(),)* }
            }

            pub fn bond_scales(&self) -> BondScales {
                match self { $(Self::$style(style) => style.bond_scales(),)* }
            }

            pub fn well(&self) -> Option<Well> {
                match self { $(Self::$style(style) => style.well(),)* }
            }

            pub fn with_depth(&self, depth: f64) -> Self {
                match self { $(Self::$style(style) => Self::$style(style.with_depth(depth)),)* }
            }
        }

        impl Formula {
            /// Hands the `user` this formula by its own type, so that a loop over pairs has no branch on it.
            #[inline(always)]
            pub fn lend(&self, user: impl RadialUser) {
                match self { $(Self::$style(formula) => user.run(formula),)* }
            }
        }

        impl Radial for Formula {
            fn prelude<R: $crate::numeric::real::Real>(&self, r2: R) -> R {
                match self { $(Self::$style(formula) => formula.prelude(r2),)* }
            }

            fn conclude<R: $crate::numeric::real::Real>(&self, prelude: R, offset: f64) -> (R, R) {
                match self { $(Self::$style(formula) => formula.conclude(prelude, offset),)* }
            }

            fn offset_at(&self, r_cut: f64) -> f64 {
                match self { $(Self::$style(formula) => formula.offset_at(r_cut),)* }
            }
        }
    };
}

pub(super) use styles;
