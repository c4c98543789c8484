"""The worker: the Faust agent, an owner for each partition, and the pipeline that it runs."""
