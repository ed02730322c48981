//! Every structure against brute force, on seeded points that are full of ties.

mod case;
mod counting;
mod coverage;
mod listing;
mod live;
mod priority;
mod protocol;
