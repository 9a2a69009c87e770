# Publishes the course's site. First set Settings ▸ Pages ▸ Source to "GitHub Actions".
# Keep this repository private: course.toml and problems/ hold your seed and your solutions.
name: Publish the site

on:
  push:
    branches: [main, master]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: pages
  cancel-in-progress: false

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - if: github.event.repository.private == false
        run: echo "::warning::This repository is public, so anyone can read your seed and solutions."
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      # The wheel is the mclab that began this course. Add any package that your lessons need.
      - run: python -m pip install "$(ls .github/mclab_course-*.whl)[site,teach]"
      - run: python -m mclab publish . --out site
      - uses: actions/upload-pages-artifact@v5
        with:
          path: site

  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
