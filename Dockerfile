FROM python:3.12-slim

COPY . /source
# A new volume at /state takes its owner from this folder.
RUN pip install --no-cache-dir -c /source/constraints.txt /source \
    && useradd --create-home podfleet \
    && install -d -o podfleet -g podfleet /state

USER podfleet
WORKDIR /home/podfleet
ENV PYTHONUNBUFFERED=1
CMD ["podfleet", "run", "--headless"]
