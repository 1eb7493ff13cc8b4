//! The kinds of topology file.

use std::fmt;
use std::str::FromStr;

use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

/// The kinds of topology file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// A table with a header and a row for each link.
    Csv,
    /// GraphML, as from the Topology Zoo or networkx.
    #[serde(alias = "zoo-graphml", alias = "shadow-graphml")]
    Graphml,
    /// GML, as from the Topology Zoo or Shadow.
    #[serde(alias = "zoo-gml", alias = "shadow-gml")]
    Gml,
    /// A GT-ITM graph as text.
    GtitmAlt,
    /// A GT-ITM graph in Stanford GraphBase's format.
    GtitmGb,
    /// GT-ITM's input, which becomes the settings of a generator.
    GtitmSpec,
    /// BRITE's output.
    Brite,
    /// Inet's output.
    Inet,
    /// Two nodes on each line.
    Orbis,
    /// A Rocketfuel router map.
    RocketfuelCch,
    /// Two nodes and a latency or weight on each line.
    RocketfuelIntra,
    /// A latency matrix in p2psim's layout.
    #[serde(alias = "king-p2psim")]
    King,
    /// A table of latencies, or JSON's objects of objects.
    #[serde(alias = "latency-matrix")]
    Matrix,
    /// A table with a row for each measurement between two sites, used as a matrix.
    Pings,
    /// Node-link JSON, as from networkx or TopoHub.
    NodeLink,
    /// GEXF, as from Gephi.
    Gexf,
    /// The XML of SNDlib.
    Sndlib,
    /// ns-2's Tcl, as from sgb2ns.
    Ns2,
    /// CAIDA's AS relationships.
    Caida,
    /// Two nodes on each line, and then attributes as networkx writes them or unnamed values.
    EdgeList,
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(out)
    }
}

impl FromStr for Format {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(name.into_deserializer())
    }
}

impl Format {
    /// Whether `underlay.columns` can name the columns or attributes of such a file.
    pub(super) fn has_headings(self) -> bool {
        use Format::{Csv, EdgeList, Gexf, Gml, Graphml, NodeLink, Pings, Sndlib};
        matches!(
            self,
            Csv | Pings | Graphml | Gml | Gexf | NodeLink | Sndlib | EdgeList
        )
    }
}
