"""Tables, figures, HTML pages and TensorBoard logs of finished runs."""
