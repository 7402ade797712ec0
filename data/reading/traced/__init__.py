"""Tables from tracing: who infected whom, offspring numbers and chain sizes."""
