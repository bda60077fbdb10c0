"""A spec copied from a web page."""

import pytest

from semispec import SpecError
from semispec.spec.yaml_text import parse_yaml


def test_a_markdown_fence_is_named():
    with pytest.raises(SpecError, match="Markdown"):
        parse_yaml("```yaml\noutcome: y\nnull: x\n```\n", "model.yaml")
