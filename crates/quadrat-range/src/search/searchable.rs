//! Points that are ready to be searched.

use std::sync::Arc;

use quadrat_core::{Pool, Resources, Result};

use super::lookup;
use super::structure::StructureCache;
use crate::live::thin;
use crate::points::store::{Input, Store};
use crate::{Query, Search, Spacing};

/// Points that are searched many times, from any number of threads. See the [crate's example](crate).
pub struct Points {
    cache: Arc<StructureCache>,
    pool: Arc<Pool>,
}

impl Points {
    /// Checks the points. No structure is built yet.
    pub fn new(input: Input, resources: Resources) -> Result<Self> {
        let pool = Arc::new(Pool::new(resources.thread_count()?)?);
        Ok(Self { cache: Arc::new(StructureCache::new(Arc::new(Store::new(input, resources)?))), pool })
    }

    /// Starts a search. `numbers` has those of each range in turn, as its [`Shape`](crate::Shape) lists them.
    pub fn search(&self, query: Query, numbers: Vec<f64>) -> Result<Search> {
        lookup::start(&self.cache, &self.pool, query, numbers)
    }

    /// Starts a search for the points to keep so that those of one class are a distance apart.
    pub fn thin(&self, spacing: Spacing) -> Result<Search> {
        thin::start(&self.cache.store, &self.pool, spacing)
    }
}
