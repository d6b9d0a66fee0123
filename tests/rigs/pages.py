"""What a user does on a page, and what it shows."""

MODEL = "name => Bokeh.documents[0].get_model_by_name(name)"


def data(page, source, column):
    return page.evaluate(f"([name, key]) => Array.from(({MODEL})(name)?.data[key] ?? [])", [source, column])


def shows(page, state):
    page.locator("#state", has_text=state).wait_for()


def press(page, label, exact=False):
    page.get_by_role("button", name=label, exact=exact).click()


def drag(page, start, end):
    """On a busy machine it may do nothing, so check its effect and repeat it.

    Bokeh takes a pause of 0.3 s after the button goes down for a long press, and the layout may move meanwhile.
    """
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def field(page, label):
    return page.get_by_label(label).locator("visible=true")


def fill(page, label, text):
    field(page, label).fill(text)
    page.keyboard.press("Enter")


def download(page, link, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=link, exact=True).click()
    started.value.save_as(name)
