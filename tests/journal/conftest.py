from tests.journal.databases import postgres, url

__all__ = ["postgres", "url"]
