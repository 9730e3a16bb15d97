"""The decision process of Rimélé et al. (2021): the warehouse as an event model without traffic."""
