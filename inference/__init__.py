"""What is concluded: the step methods, `fit`, closed forms, summaries and studies."""
