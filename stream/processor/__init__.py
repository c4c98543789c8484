"""All networks of one partition: records in, records out, with no I/O and no clock."""
